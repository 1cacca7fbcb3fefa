package design

import (
	"cmp"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// PlacedTerm is a term laid on the points of all views.
type PlacedTerm struct {
	*modelspec.Term
	// Replicates are in the order of their first points, so that those with data
	// keep their places whatever is predicted.
	Replicates []*Replicate
	member     []int32             // by point: its replicate, or −1; nil if all are in the first
	Weight     []float64           // by point; nil for ones
	site       modelspec.Selection // by point: its place in its replicate's sites; not increasing
	basis      modelspec.Expansion // of fixed effects
}

// Replicate is a term in one group.
type Replicate struct {
	Term      *PlacedTerm
	group     string
	observed  bool         // whether any data look at it
	Sites     latent.Sites // of a field
	summed    []int        // the sites that data look at, for a sum to zero
	component *Component
	offset    int   // of its sites among the component's
	Slots     []int // its parameters
	Process   *Process
	// omitted counts the leading powers of time that another term keeps. A field that omits
	// any has an origin, and is among what that term's replicates hold.
	omitted int
	origin  *origin
	holds   []*Replicate
}

func (p *PlacedTerm) memberAt(point int) int {
	if p.member == nil {
		return 0
	}
	return int(p.member[point])
}

func (p *PlacedTerm) weightAt(point int) float64 {
	if p.Weight == nil {
		return 1
	}
	return p.Weight[point]
}

func (r *Replicate) name() string { return parameters.InGroup(r.Term.Name, r.Term.By != "", r.group) }

// place lays a term on the rows. fitted, unless nil, is the term on the same data with no targets.
func place(term *modelspec.Term, r *Rows, fitted *PlacedTerm) (*PlacedTerm, error) {
	p := &PlacedTerm{Term: term}
	if !r.Placed && term.NeedsPlaces() {
		return nil, fault.Model("term %q needs the rows' Times or Axes", term.Name)
	}
	if err := p.findWeights(r); err != nil {
		return nil, err
	}
	if err := p.findReplicates(r); err != nil {
		return nil, err
	}
	if len(p.Replicates) == 0 || !p.Replicates[0].observed {
		return nil, fault.Unidentified("no data see term %q: drop it, or add it to a view's Terms", term.Name)
	}
	if term.Field != nil && !p.mergeSites(r) {
		p.findSites(r, fitted)
	}
	return p, nil
}

func (p *PlacedTerm) findWeights(r *Rows) error {
	if p.Covariate == "" {
		return nil
	}
	for _, s := range r.Views {
		if !s.sees(p.Term) {
			continue
		}
		column, ok := s.View.Covariates[p.Covariate]
		if !ok {
			return modelspec.InSet(fault.Model("term %q needs the covariate %q: add it to the view", p.Name, p.Covariate), s.name)
		}
		for k := range s.points.Count {
			if i := s.points.At(k); !numeric.Finite(column[i]) {
				return modelspec.InSet(errors.Errorf("row %d has %v for the covariate %q: fill it in, or drop the row", i+1, column[i], p.Covariate), s.name)
			}
		}
	}
	p.Weight = gather(r, r.Points.Len(), func(s *ViewRows) []float64 { return s.View.Covariates[p.Covariate] })
	return nil
}

func (p *PlacedTerm) findReplicates(r *Rows) error {
	if p.By == "" && !slices.ContainsFunc(r.Views, func(s *ViewRows) bool { return !s.sees(p.Term) }) {
		p.Replicates = []*Replicate{{Term: p, observed: true}}
		return nil
	}
	p.member = slices.Repeat([]int32{-1}, r.Points.Len())
	known := map[string]int32{}
	for _, s := range r.Views {
		if !s.sees(p.Term) {
			continue
		}
		column, ok := s.View.Groups[p.By]
		if p.By != "" && !ok {
			return modelspec.InSet(fault.Model("term %q needs the groups %q: add them to the view", p.Name, p.By), s.name)
		}
		for k := range s.points.Count {
			group := ""
			if p.By != "" {
				group = column[s.points.At(k)]
			}
			index, ok := known[group]
			if !ok {
				index = int32(len(p.Replicates))
				known[group] = index
				p.Replicates = append(p.Replicates, &Replicate{Term: p, group: group, observed: s.firstPoint < r.observedPoints})
			}
			p.member[s.firstPoint+k] = index
		}
	}
	return nil
}

// findSites gives each replicate its distinct sites, in order.
func (p *PlacedTerm) findSites(r *Rows, fitted *PlacedTerm) {
	all, n := r.Points, r.Points.Len()
	compare := func(i, j int32) int {
		for _, axis := range all.Axes {
			if axis[i] != axis[j] {
				return cmp.Compare(axis[i], axis[j])
			}
		}
		if all.Until != nil && all.Until[i] != all.Until[j] {
			return cmp.Compare(all.Until[i], all.Until[j])
		}
		if all.Derivative != nil {
			return all.Derivative[i] - all.Derivative[j]
		}
		return 0
	}
	ready := p.member == nil && !p.SumToZero
	for i := int32(1); ready && int(i) < n; i++ {
		ready = compare(i-1, i) < 0
	}
	if p.site.Count = n; ready {
		p.Replicates[0].Sites = all
		return
	}
	p.site.Indices = make([]int32, n)
	members := make([][]int32, len(p.Replicates))
	if p.member == nil {
		members[0] = make([]int32, 0, n)
	}
	for point := range n {
		if m := p.memberAt(point); m >= 0 {
			members[m] = append(members[m], int32(point))
		}
	}
	for m, points := range members {
		if fitted == nil || m >= len(fitted.Replicates) {
			slices.SortFunc(points, compare)
		} else {
			data, _ := slices.BinarySearch(points, int32(r.observedPoints))
			slices.SortFunc(points[data:], compare)
			points = merge(fitted.bySite(m, points[:data]), points[data:], compare)
		}
		replicate, distinct := p.Replicates[m], points[:0]
		for _, point := range points {
			if len(distinct) == 0 || compare(distinct[len(distinct)-1], point) != 0 {
				distinct = append(distinct, point)
			}
			site := len(distinct) - 1
			p.site.Indices[point] = int32(site)
			if p.SumToZero && int(point) < r.observedPoints && (all.Derivative == nil || all.Derivative[point] == 0) {
				replicate.summed = append(replicate.summed, site)
			}
		}
		replicate.summed = slices.Compact(replicate.summed)
		replicate.Sites = latent.Sites{Derivative: modelspec.Pick(all.Derivative, distinct), Until: modelspec.Pick(all.Until, distinct)}
		for _, axis := range all.Axes {
			replicate.Sites.Axes = append(replicate.Sites.Axes, modelspec.Pick(axis, distinct))
		}
		if replicate.Sites.Plain() {
			replicate.Sites.Derivative, replicate.Sites.Until = nil, nil
		}
	}
}

// bySite puts a replicate's points in the order of their sites, by a counting sort.
func (p *PlacedTerm) bySite(replicate int, points []int32) []int32 {
	if p.site.Indices == nil {
		return points
	}
	next, sorted := make([]int32, p.Replicates[replicate].Sites.Len()+1), make([]int32, len(points))
	for _, point := range points {
		next[p.site.Indices[point]+1]++
	}
	for site := 1; site < len(next); site++ {
		next[site] += next[site-1]
	}
	for _, point := range points {
		site := p.site.Indices[point]
		sorted[next[site]] = point
		next[site]++
	}
	return sorted
}

func merge(a, b []int32, compare func(i, j int32) int) []int32 {
	merged := make([]int32, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if compare(a[0], b[0]) <= 0 {
			merged, a = append(merged, a[0]), a[1:]
		} else {
			merged, b = append(merged, b[0]), b[1:]
		}
	}
	return append(append(merged, a...), b...)
}

// groups lists the labels of the term's replicates.
func (p *PlacedTerm) groups() []string {
	return numeric.Map(p.Replicates, func(r *Replicate) string { return r.group })
}
