package phrase

import (
	"slices"
	"strings"
)

// TimeUnit returns the plural of the unit that a column such as "Year" is named for, or else "".
func TimeUnit(column string) string {
	plural := strings.TrimSuffix(strings.ToLower(column), "s") + "s"
	if slices.Contains([]string{"years", "months", "weeks", "days", "hours", "minutes", "seconds"}, plural) {
		return plural
	}
	return ""
}
