package kalman

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matern/matern/internal/solver/band"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/internal/solver/solve/solvetest"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// mixedSites are points, derivatives up to an order, and periods of about the width, if it isn't 0. Many
// touch, and no period holds another site.
func mixedSites(n, order int, width float64) latent.Sites {
	rng, sites, time := rand.New(rand.NewPCG(8, 9)), latent.Sites{Axes: [][]float64{nil}}, 0.0
	add := func(until float64, order int) {
		sites.Axes[0], sites.Until, sites.Derivative = append(sites.Axes[0], time), append(sites.Until, until), append(sites.Derivative, order)
		time = until
	}
	for sites.Len() < n {
		for k := range order + 1 {
			if rng.IntN(2) == 0 {
				add(time, k)
			}
		}
		if width > 0 {
			add(time+width*[]float64{1, 1, 0.01, 2 * rng.Float64()}[rng.IntN(4)], 0)
		}
		if width == 0 || rng.IntN(3) == 0 {
			time += 0.2 * rng.ExpFloat64()
		}
	}
	return sites
}

// systemAt has a row for each site, in a random order if there are targets. With loaded, the parts
// after the first have covariates.
func systemAt(t testing.TB, sites latent.Sites, targets, parts int, loaded bool) *solve.System {
	t.Helper()
	n := sites.Len()
	system, order := systemOf(t, evenTimes(n, 1), targets, 2, parts, nil), rand.New(rand.NewPCG(2, 3)).Perm(n)
	if targets == 0 {
		slices.Sort(order)
	}
	var entries []linear.Entry
	for p := range system.Parts {
		system.Parts[p].Sites = sites
		for row, site := range order {
			if entries = append(entries, linear.Entry{Row: row, Col: p*n + site, Value: 1}); loaded && p > 0 {
				entries[len(entries)-1].Value = 3 * math.Cos(float64(row+p))
			}
		}
	}
	system.Map = must(linear.NewSparse(n, parts*n, entries))(t)
	return system
}

// laid makes the dense solver take a field's covariance from its layout, which shares no code with the filter.
type laid struct{ latent.StateSpace }

type term struct {
	field  latent.Latent
	values []float64
}

func matern(nu, kappa float64) term {
	values := []float64{1.3, kappa, nu}
	need := latent.Accuracy{Tolerance: 0.01, Noise: 0.2, Gaps: []latent.Gap{{Width: 0.1, Count: 50}}, Derivative: int(nu)}
	approximation, err := latent.Matern{}.Adapt(values, need)
	if err != nil {
		panic(err)
	}
	return term{laid{approximation.Field.(latent.StateSpace)}, values}
}

func stateWith(noise float64, terms ...term) solve.State {
	state := solve.State{Noise: []float64{noise}}
	for _, term := range terms {
		state.Fields, state.Values = append(state.Fields, term.field), append(state.Values, slices.Clone(term.values))
	}
	return state
}

var (
	season  = term{laid{latent.Season{Nu: latent.Fixed(1.5), Harmonics: 2}}, []float64{0.8, 0.7, 1.5, 1.1}}
	level   = term{latent.Level{}, []float64{2}}
	steady  = term{latent.Periodic{Harmonics: 2}, []float64{0.6, 2.3}}
	ringing = term{latent.Oscillator{}, []float64{1.1, 0.9, 3}}
	walk1   = term{latent.RandomWalk{}, []float64{0.7}}
	walk2   = term{latent.RandomWalk{Order: 2}, []float64{0.4}}
)

func TestFunctionalRowsMatchDense(t *testing.T) {
	for name, c := range map[string]struct {
		order int
		width float64
		terms []term
	}{
		"slopes":        {1, 0, []term{matern(1.5, 2)}},
		"curvatures":    {2, 0.3, []term{matern(3.5, 1), steady}},
		"averages":      {0, 0.3, []term{matern(0.5, 2), walk1}},
		"cycles":        {1, 0.3, []term{season, ringing, level}},
		"critical":      {1, 0.1, []term{{latent.Oscillator{}, []float64{1, 2, 0.5001}}}},
		"walk":          {1, 0.3, []term{matern(2.5, 3), walk2}},
		"short ranges":  {0, 0.3, []term{matern(0.5, 500), matern(1.5, 100), matern(0.5, 1e6)}},
		"short cycle":   {0, 0.3, []term{{laid{latent.Season{Nu: latent.Fixed(0.5)}}, []float64{3, 400, 0.5, 0.02}}}},
		"any ν":         {1, 0.3, []term{matern(1.8, 2)}},
		"with a nugget": {0, 0.3, []term{matern(0.3, 2)}},
		"tiny periods":  {0, 1e-9, []term{matern(1.5, 2), steady, walk2}},
	} {
		system, state := systemAt(t, mixedSites(48, c.order, c.width), 8, len(c.terms), len(c.terms) > 2), stateWith(0.04, c.terms...)
		for _, tier := range kernel.Tiers() {
			for _, batches := range []int{0, 2} {
				t.Run(fmt.Sprint(name, "/", tier.Name, "/", batches), func(t *testing.T) {
					s := partitioned(t, system, tier, batches)
					if solvetest.Compare(t, system, s, state, state, 1e-9); s.banded.solver != nil {
						t.Error("it left the filter")
					}
				})
			}
		}
	}
}

// The series spans many chunks and segments, and has more widths than the gradient has slots.
func TestLongFunctionalsMatchBandAndFiniteDifferences(t *testing.T) {
	state := stateWith(0.3, matern(1.5, 2), ringing, walk2)
	system := systemAt(t, mixedSites(3000, 1, 0.3), 0, 3, false)
	s := partitioned(t, system, kernel.Tiers()[0], 1)
	value, grad := evaluate(t, s, state)
	want, wantGrad := evaluate(t, must(band.New(system))(t), state)
	if addScaled(wantGrad, grad, -1); !(math.Abs(value-want) < 1e-8 && largest(wantGrad) < 1e-7) || s.factor.pass.segments != s.tier.Lanes {
		t.Errorf("in %d segments, the value is off by %.2g and the gradient by %.2g", s.factor.pass.segments, value-want, wantGrad)
	}
	for i, x := range []*float64{&state.Values[0][0], &state.Values[0][1], nil, &state.Values[1][0], &state.Values[1][1], &state.Values[1][2], &state.Values[2][0], &state.Noise[0]} {
		if x == nil {
			continue
		}
		const step = 1e-5
		*x += step
		above, _ := evaluate(t, s, state)
		*x -= 2 * step
		below, _ := evaluate(t, s, state)
		*x += step
		if want := (above - below) / (2 * step); math.Abs(grad[i]-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("derivative %d is %v, and finite differences give %v", i, grad[i], want)
		}
	}
	if s.banded.solver != nil {
		t.Error("it left the filter")
	}
}

func TestFunctionalsThatTheFilterLeaves(t *testing.T) {
	overlapping := latent.Sites{Axes: [][]float64{{0, 1, 1.5}}, Until: []float64{1, 2, 1.5}}
	if _, err := New(systemAt(t, overlapping, 0, 1, false)); !errors.Is(err, solve.ErrUnsuited) {
		t.Errorf("a point inside a period gives the error %v", err)
	}
	system := systemAt(t, mixedSites(40, 1, 0.3), 5, 1, false)
	s := must(New(system))(t)
	if _, err := s.Factor(t.Context(), stateWith(0.1, matern(0.5, 1))); err == nil {
		t.Error("a field with no slope was given one")
	}
	state := stateWith(0.1, matern(2.5, 300))
	if !band.Made(must(s.Factor(t.Context(), state))(t)) {
		t.Error("a Jordan block was run back over many ranges")
	}
	solvetest.Compare(t, system, s, state, state, 1e-9)
}

// BenchmarkFunctionals times the likelihood and its gradient, beside the band solver's.
func BenchmarkFunctionals(b *testing.B) {
	const n = 20_000
	sites := func(site func(i int) (from, until float64, order int)) latent.Sites {
		s := latent.Sites{Axes: [][]float64{make([]float64, n)}, Until: make([]float64, n), Derivative: make([]int, n)}
		for i := range n {
			s.Axes[0][i], s.Until[i], s.Derivative[i] = site(i)
		}
		return s
	}
	times := randomTimes(rand.New(rand.NewPCG(1, 2)), n+1, 0.1)
	month := func(i int) float64 { return math.Floor(30.44*float64(i)) / 256 }
	for _, c := range []struct {
		name  string
		sites latent.Sites
	}{
		{"values", sites(func(i int) (float64, float64, int) { return times[i], times[i], 0 })},
		{"values and slopes", sites(func(i int) (float64, float64, int) { return times[i], times[i], i * i % 7 % 2 })},
		{"months", sites(func(i int) (float64, float64, int) { return month(i), month(i + 1), 0 })},
		{"random periods", sites(func(i int) (float64, float64, int) { return times[i], times[i+1], 0 })},
	} {
		system, state := systemAt(b, c.sites, 0, 1, false), stateWith(0.01, matern(1.3, 1))
		need := latent.Accuracy{Tolerance: 0.01, Noise: 0.1, Gaps: []latent.Gap{{Width: 0.1, Count: n}}, Derivative: slices.Max(c.sites.Derivative), Smoothness: true}
		approximation := must(latent.Matern{}.Adapt(state.Values[0], need))(b)
		state.Fields[0] = approximation.Field
		for i, build := range []func(*solve.System) (solve.Solver, error){New, band.New} {
			b.Run(fmt.Sprint(c.name, "/", []string{"sweep", "band"}[i]), func(b *testing.B) {
				s := must(build(system))(b)
				for b.Loop() {
					evaluate(b, s, state)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/row")
				b.ReportMetric(float64(approximation.States), "states")
			})
		}
	}
}
