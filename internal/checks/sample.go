package checks

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
)

// mostRows bounds the work. Of more rows than twice this, the tests see the last so many,
// for short scales, and as many again at random, for long ones.
const mostRows = 5000

// subset returns the fit on the rows that the tests see.
func subset(fit kriging.Predictor) (_ kriging.Predictor, err error) {
	n := fit.Design.Rows.Observed
	if n <= 2*mostRows {
		return fit, nil
	}
	share := 1 - mostRows/float64(n)
	late := numeric.Map(fit.Design.Spec.Sets, func(set modelspec.DataSet) int { return int(math.Ceil(share * float64(len(set.Values)))) })
	fit.Design, err = fit.Design.Extract(func(set, row int) bool { return row >= late[set] || among(row, mostRows, n) })
	return fit, err
}

// among picks about count of n rows, by a hash: every k-th row would alias cycles.
func among(row, count, n int) bool {
	x := uint64(row+1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>31) * 0xbf58476d1ce4e5b9
	return (x>>32)*uint64(n)>>32 < uint64(count)
}

// A row has its standardised innovation z, and its value parted by least squares on the fixed effects.
type row struct {
	series           int
	time, z          float64
	fitted, residual float64
}

// A sample holds the rows by series, and within each by time.
type sample struct {
	rows     []row
	effects  int     // the fixed effects that were fitted to them
	variance float64 // the mean of z²
}

func newSample(ctx context.Context, fit kriging.Predictor) (*sample, error) {
	z, err := fit.Residuals(ctx)
	if err != nil {
		return nil, err
	}
	d := fit.Design
	s, columns := &sample{effects: len(d.Shared.Effects)}, seriesColumns(d)
	position, _ := d.Rows.Positions()
	type key struct {
		set    int
		labels string
	}
	numbers := map[key]int{}
	for _, c := range d.Components {
		s.effects += len(c.Local.Effects)
		for i := range c.Data {
			at := c.Rows.At(i)
			index, number := d.Rows.Locate(at)
			set, k := &d.Spec.Sets[index], key{set: index}
			for _, column := range columns {
				if labels := set.At.Groups[column]; labels != nil {
					k.labels += labels[number] + "\x00"
				}
			}
			if _, ok := numbers[k]; !ok {
				numbers[k] = len(numbers)
			}
			r := row{series: numbers[k], z: z[position[at]], residual: c.Columns[0][i], fitted: set.Values[number] - c.Columns[0][i]}
			if set.At.Times != nil {
				r.time = set.At.Times[number]
			}
			if numeric.Finite(r.z) {
				s.rows, s.variance = append(s.rows, r), s.variance+r.z*r.z
			}
		}
	}
	s.variance /= float64(len(s.rows))
	slices.SortStableFunc(s.rows, func(a, b row) int { return cmp.Or(a.series-b.series, cmp.Compare(a.time, b.time)) })
	return s, nil
}

// seriesColumns names the columns whose labels have fields of their own in time.
func seriesColumns(d *design.Design) (columns []string) {
	for _, term := range d.Spec.Terms {
		if _, shift := term.Field.(latent.Level); term.Field != nil && !shift && term.By != "" && !slices.Contains(columns, term.By) {
			columns = append(columns, term.By)
		}
	}
	return columns
}

// leverage is the rows' mean leverage. It bounds what fitting the effects does to the innovations' moments.
func (s *sample) leverage() float64 { return float64(s.effects) / float64(len(s.rows)) }
