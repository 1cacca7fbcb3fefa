package checks

import (
	"fmt"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/likelihood"
)

// Guesses says which of a view's rows the data can't speak for: those far from all the data, and
// those at a phase of a cycle that was never observed.
func Guesses(d *design.Design, values []float64, at likelihood.View) (warnings []string) {
	axes, observed := at.Axes, d.Rows.Points.Axes
	if at.Times != nil {
		axes = append([][]float64{at.Times}, axes...)
	}
	if !d.Rows.Placed || len(axes) != len(observed) || at.Points() == 0 {
		return nil
	}
	if warning := farFromData(observed, axes); warning != "" {
		warnings = append(warnings, warning)
	}
	for t, term := range d.Spec.Terms {
		c, ok := cycleOf(d, t, values)
		if !ok || len(axes) > 1 || len(at.Terms) > 0 && !slices.Contains(at.Terms, term.Name) {
			continue
		}
		if warning := unseenPhases(term.Name, c, observed[0], axes[0]); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func some(count, of int) string {
	switch {
	case of == 1:
		return "The prediction is"
	case count == 1:
		return fmt.Sprintf("1 of the %d predictions is", of)
	}
	return fmt.Sprintf("%d of the %d predictions are", count, of)
}

// farFromData measures in the diagonal of the data's bounding box.
func farFromData(observed, targets [][]float64) string {
	const spans = 5
	diagonal, first, last := 0.0, make([]float64, len(observed)), make([]float64, len(observed))
	for a, axis := range observed {
		first[a], last[a] = numeric.Extent(axis)
		diagonal = math.Hypot(diagonal, last[a]-first[a])
	}
	far, farthest := 0, 0.0
	for i := range targets[0] {
		square := 0.0
		for a, axis := range targets {
			if x := axis[i]; x < first[a] || x > last[a] {
				beyond := max(first[a]-x, x-last[a])
				square += beyond * beyond
			}
		}
		if square > spans*spans*diagonal*diagonal {
			far, farthest = far+1, max(farthest, math.Sqrt(square)/diagonal)
		}
	}
	if diagonal == 0 || far == 0 {
		return ""
	}
	return fmt.Sprintf("%s far from the data, by up to %.3g times their whole extent, where the model can only guess. Check that the units are the data's.",
		some(far, len(targets[0])), farthest)
}

// unseenPhases takes a phase as seen if some observation is within a sixteenth of a period of it.
func unseenPhases(name string, c knownCycle, observed, targets []float64) string {
	const bins, reach = 256, 16
	bin := func(t float64) int {
		turns := t / c.period
		return int((turns-math.Floor(turns))*bins) & (bins - 1)
	}
	var hit, seen [bins]bool
	for _, t := range observed {
		hit[bin(t)] = true
	}
	for b := range hit {
		for offset := -reach; hit[b] && offset <= reach; offset++ {
			seen[(b+offset)&(bins-1)] = true
		}
	}
	first, last := numeric.Extent(observed)
	covered := (last - first) / c.period
	// Rows stand for the gaps between them too: twelve months are a whole year.
	short := covered*float64(len(observed)) < 0.99*float64(len(observed)-1)
	count := 0
	for _, t := range targets {
		if short && (t < first || t > last) || !short && c.harmonics > 0 && !seen[bin(t)] {
			count++
		}
	}
	switch {
	case count == 0:
		return ""
	case short:
		part := "part"
		if covered < 0.5 {
			part = "most"
		}
		return fmt.Sprintf("%s beyond data that cover only %.0f%% of the period of %q: %s of that cycle was never seen, and its shape is a guess. Drop the cycle, or bring more data.",
			some(count, len(targets)), 100*covered, name, part)
	}
	return fmt.Sprintf("%s at a phase of the cycle %q that the data never saw, where its shape is a guess.", some(count, len(targets)), name)
}
