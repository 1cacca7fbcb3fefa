package operator

import (
	"context"
	"math"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/progress"
)

// job is one right-hand side of a preconditioned iteration.
type job struct {
	start func(wk *worker) ([]float64, error)
	// The iteration ends when the residual r has a √(rᵀP⁻¹r) within either bound. With inNoise it
	// takes √(rᵀN⁻¹r), which bounds the error of any posterior mean in its standard deviations.
	relative, absolute float64
	inNoise            bool
	// basis asks for the Lanczos vectors, and not the solution.
	basis  bool
	finish func(wk *worker, r *run) error
}

// run is the Lanczos iteration on K P⁻¹ in the inner product of P⁻¹, which is preconditioned
// conjugate gradients: K U ≈ R T for U = P⁻¹R and a tridiagonal T, and RᵀU = I.
type run struct {
	job
	krylov
	begun, done bool
	// The last two columns of R and the next, unscaled; the last of U and the next.
	previous, r, next, u, solved []float64
	// With T = L D Lᵀ: the last column of U L⁻ᵀ, pivot of D, and entry of norm·L⁻¹e₁.
	direction     []float64
	pivot, height float64
	solution      []float64
}

// multiply begins a step, as far as the preconditioner.
func (r *run) multiply(wk *worker) error {
	n := len(wk.noise)
	if !r.begun {
		start, err := r.job.start(wk)
		r.next, r.solved = slices.Clone(start), make([]float64, n)
		return err
	}
	if err := wk.applyRootTranspose(wk.observed, wk.white, r.u); err != nil {
		return err
	}
	if err := wk.applyRoot(wk.observed, r.next, wk.white); err != nil {
		return err
	}
	beta := 0.0
	if len(r.beta) > 0 {
		beta = r.beta[len(r.beta)-1]
	}
	for i, u := range r.u {
		r.next[i] += wk.noise[i]*u - beta*r.previous[i]
	}
	alpha := floats.Dot(r.next, r.u)
	floats.AddScaled(r.next, -alpha, r.r)
	multiplier := beta / r.pivot
	if r.alpha, r.pivot = append(r.alpha, alpha), alpha-beta*multiplier; !r.job.basis {
		for i, u := range r.u {
			r.direction[i] = u - multiplier*r.direction[i]
			r.solution[i] += r.height / r.pivot * r.direction[i]
		}
	}
	return nil
}

// advance ends the step, and the run if it has converged.
func (r *run) advance(wk *worker) error {
	n, beta := len(r.next), math.Sqrt(max(0, floats.Dot(r.next, r.solved)))
	if r.begun {
		r.beta, r.height = append(r.beta, beta), -r.height*beta/r.pivot
	} else {
		r.begun, r.norm, r.height, r.pivot = true, beta, beta, 1
		r.previous, r.r, r.u = make([]float64, n), make([]float64, n), make([]float64, n)
		if !r.job.basis {
			r.direction, r.solution = make([]float64, n), make([]float64, n)
		}
	}
	bound, left := max(r.absolute, r.relative*r.norm), math.Abs(r.height)
	if r.inNoise && left > 0 {
		left *= floats.Norm(floats.MulTo(wk.atRows, r.next, wk.scale), 2) / beta
	}
	switch steps := len(r.alpha); {
	case !numeric.Finite(beta):
		return errNotFinite
	case !(r.pivot > 0):
		return errors.Wrap(ErrNotConverged, "the noise is too small beside the signal, or the operator's adjoint is wrong")
	case left <= bound:
		r.done = true
		return r.finish(wk, r)
	case steps >= wk.Iterations || r.job.basis && steps >= max(64, 2*wk.maxBasis/n):
		return errors.Wrapf(ErrNotConverged, "after %d steps the error is about %.2g, where %.2g is needed; more noise makes it faster", steps, left, bound)
	}
	floats.Scale(1/beta, r.next)
	floats.Scale(1/beta, r.solved)
	r.previous, r.r, r.next, r.u, r.solved = r.r, r.next, r.previous, r.solved, r.u
	if r.job.basis {
		r.krylov.basis, r.next = append(r.krylov.basis, r.r), make([]float64, n)
	}
	return nil
}

// iterate runs so many jobs. Several go in step, as a preconditioner may solve with many
// vectors for the price of one. Their number is not that of the threads, so that sums keep their order.
func (f *preconditionedFactor) iterate(ctx context.Context, count int, jobAt func(i int) job) (workers, error) {
	all := make(workers, min(count, max(8, min(12, 1<<18/len(f.noise))&^3)))
	for slot := range all {
		all[slot] = f.newWorker(ctx)
	}
	runs, begun := make([]*run, len(all)), 0
	for {
		var active []int
		for slot, r := range runs {
			if r == nil || r.done {
				if runs[slot] = nil; begun == count {
					continue
				}
				runs[slot] = &run{job: jobAt(begun)}
				begun++
			}
			active = append(active, slot)
		}
		if active == nil {
			return all, ctx.Err()
		}
		eachRun := func(do func(*run, *worker) error) error {
			return parallel.Each(ctx, len(active), func(k int) error {
				if err := do(runs[active[k]], all[active[k]]); err != nil {
					return err
				}
				return progress.Step(ctx)
			})
		}
		if err := eachRun((*run).multiply); err != nil {
			return nil, err
		}
		var dst, src [][]float64
		for _, slot := range active {
			dst, src = append(dst, runs[slot].solved), append(src, runs[slot].next)
		}
		if err := f.preconditioner.solve(ctx, dst, src); err != nil {
			return nil, err
		}
		if err := eachRun((*run).advance); err != nil {
			return nil, err
		}
	}
}
