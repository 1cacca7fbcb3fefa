package calendar

// A zone is what an abbreviation such as EST stands for.
type zone struct {
	minutes int  // east of UTC
	shared  bool // the letters have another meaning elsewhere, as CST has in China
}

var zones = map[string]zone{
	"NST": {-210, false}, "NDT": {-150, false}, "AST": {-240, true}, "ADT": {-180, false},
	"EST": {-300, false}, "EDT": {-240, false}, "CST": {-360, true}, "CDT": {-300, true},
	"MST": {-420, false}, "MDT": {-360, false}, "PST": {-480, true}, "PDT": {-420, false},
	"AKST": {-540, false}, "AKDT": {-480, false}, "HST": {-600, false},
	"WET": {0, false}, "WEST": {60, false}, "BST": {60, true}, "CET": {60, false}, "CEST": {120, false},
	"MEZ": {60, false}, "MESZ": {120, false}, "EET": {120, false}, "EEST": {180, false},
	"JST": {540, false}, "KST": {540, false}, "AWST": {480, false}, "ACST": {570, false}, "ACDT": {630, false},
	"AEST": {600, false}, "AEDT": {660, false}, "NZST": {720, false}, "NZDT": {780, false},
}

// scanZoneName reads an abbreviation.
func (d *Date) scanZoneName(text []byte) bool {
	z, known := zones[string(text)]
	d.Offset, d.SharedZone = 60*z.minutes, z.shared
	return known
}
