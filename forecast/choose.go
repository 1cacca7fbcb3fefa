package forecast

import (
	"cmp"
	"context"
	"math"
	"reflect"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// Options control [Choose]. The zero value works.
type Options struct {
	// Dates says that times count in days, so that cycles of a day, a week and a year are tried.
	Dates bool
	// By names a column of groups, each of which gets its own replicate of the chosen fields.
	By string
	// KeepMean adds no constant and no line, KeepCycles no other period, and KeepFields no walk and no
	// other field but a cycle. Each holds anyway if the model has a term of that kind.
	KeepMean, KeepCycles, KeepFields bool
	// KeepScale never takes logarithms. It holds anyway unless every value is positive, and if anything
	// is stated in the values' units: known errors, the noise, an amplitude or a coefficient's prior.
	KeepScale bool
	// NoPriors leaves out the shrunk model, for a caller who will fit by ML or REML, which ignore its priors.
	NoPriors bool
	// Progress, if set, is called now and then, never twice at once.
	Progress func(model.Progress)
}

// Choice is the best of the models that were compared.
type Choice struct {
	// Model has the given terms, and then Terms, those that were chosen. If Log is set,
	// its values are the logarithms of the data's. If Terms have priors, its noise has a chosen one too.
	Model model.Model
	Terms []model.Term
	Log   bool
	// Method is the one that suits it: INLA for a short series, whose parameters' uncertainty
	// widens the bands, and otherwise Mode if priors were chosen, or REML.
	Method model.Method
	// Compared lists every candidate, best first, and Rows counts the rows that they were fitted to.
	Compared []Candidate
	Rows     int
}

// Candidate is one model that was compared.
type Candidate struct {
	Description string
	// Score approximates its log posterior probability, less the best one's. It is −∞ if Err says why it has no fit.
	Score float64
	Err   error
}

// Fit fits the chosen model by its Method. The result's Source.Log is the choice's Log: keep
// it, if you fill in the rest, and predict with [Predict].
func (c *Choice) Fit(ctx context.Context) (r *model.Result, err error) {
	if c == nil {
		return nil, errors.New("there is no choice to fit: get one from Choose")
	}
	if c.Method == model.INLA {
		r, err = c.Model.Integrate(ctx, model.IntegrateOptions{})
	} else {
		r, err = c.Model.Fit(ctx, model.FitOptions{Method: c.Method})
	}
	if err != nil {
		return nil, err
	}
	r.Source.Log = c.Log
	return r, nil
}

// chooser holds a search's state.
type chooser struct {
	given          model.Model
	options        Options
	data, compared likelihood.Gaussian
	spacing        spacing.Spacing

	groups, givenWalks int // in the compared rows: the chosen fields' replicates, and the given walks' free levels
	spread, meanLog    float64

	trials []trial
	best   trial
}

func (c *chooser) span() float64 { return c.spacing.Last - c.spacing.First }

// Choose completes a model of one Gaussian series, which may have no terms at all. It searches
// stepwise over a log scale, cycles, the trend and a stationary field, and for a short series tries
// informative priors. It uses only rows that have a value. Of a long series it compares the last thousand rows,
// and a thousand more from the rest.
func Choose(ctx context.Context, m model.Model, options Options) (*Choice, error) {
	ctx = cmp.Or(ctx, context.Background())
	c, err := newChooser(m, options)
	if err != nil {
		return nil, err
	}
	if c.search(ctx); ctx.Err() != nil {
		return nil, errors.WithStack(ctx.Err())
	}
	if c.best.fit == nil {
		return nil, cmp.Or(c.trials[len(c.trials)-1].Err, errors.New("no model has a finite score"))
	}
	choice := &Choice{Model: c.model(c.best.structure, c.data), Log: c.best.log, Method: c.method(), Rows: len(c.compared.Values)}
	choice.Terms = c.terms(c.best.structure)
	for _, t := range c.trials {
		t.Score -= c.best.Score
		choice.Compared = append(choice.Compared, t.Candidate)
	}
	slices.SortStableFunc(choice.Compared, func(a, b Candidate) int { return cmp.Compare(b.Score, a.Score) })
	return choice, nil
}

func newChooser(m model.Model, options Options) (*chooser, error) {
	data, err := seriesOf(m)
	if err != nil {
		return nil, err
	}
	if options.By != "" && data.At.Groups[options.By] == nil {
		return nil, fault.Model("the data have no column of groups named %q", options.By)
	}
	rows := valued(data)
	c := &chooser{given: m, options: options, data: data, compared: rowsOf(data, comparedRows(data, rows, options.By))}
	c.spacing = spacing.Of(series.Axis{}, pick(data.At.Times, rows), pick(data.At.Groups[options.By], rows))
	if c.spacing.Step == 0 {
		return nil, errors.New("the rows have only one time, so there is no series to forecast")
	}
	c.groups, c.givenWalks = distinct(c.compared.At.Groups[options.By]), freeLevels(m.Terms, c.compared)
	c.spread, c.meanLog = stat.StdDev(c.compared.Values, nil), stat.Mean(numeric.Map(c.compared.Values, math.Log), nil)
	o := &c.options
	o.KeepScale = o.KeepScale || data.SD != nil || hasUnits(data.Noise) || slices.ContainsFunc(data.Values, func(y float64) bool { return y <= 0 })
	for _, t := range m.Terms {
		if isNil(t.Field) {
			return nil, fault.Model("term %q holds a nil pointer", t.Name)
		}
		_, polynomial := t.Basis.(model.Polynomial)
		_, shift := t.Field.(latent.Level)
		o.KeepMean = o.KeepMean || polynomial && t.Covariate == "" && !t.SumToZero
		o.KeepCycles = o.KeepCycles || isCycle(t)
		o.KeepFields = o.KeepFields || t.Field != nil && !shift && !isCycle(t)
		o.KeepScale = o.KeepScale || t.Prior != nil ||
			t.Field != nil && slices.ContainsFunc(t.Field.Params(), func(s latent.Slot) bool { return s.Kind == latent.Amplitude && hasUnits(s.Param) })
	}
	return c, nil
}

func isNil(field latent.Latent) bool {
	v := reflect.ValueOf(field)
	return v.Kind() == reflect.Pointer && v.IsNil()
}

func hasUnits(p *latent.Param) bool {
	return p != nil && (p.Value != 0 || p.Lower != 0 || p.Upper != 0 || p.Prior != nil)
}
