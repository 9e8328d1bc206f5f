package entry

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// fitInput serves the three jobs of a fit. Each adds to it for the next.
type fitInput struct {
	Design   *design
	Seed     uint64
	Pilot    pilot
	Estimate []float64
}

var (
	pilotJob = grid.Register("entry/pilot", func(encoded []byte) (grid.Func, error) {
		in := new(fitInput)
		return in.fillPilot, codec.Decode(encoded, in)
	})
	searchJob = grid.Register("entry/search", func(encoded []byte) (grid.Func, error) {
		in := new(fitInput)
		return in.fillSearch, codec.Decode(encoded, in)
	})
	replicateJob = bootstrap.Register("entry", func(encoded []byte) (bootstrap.Func, error) {
		in := new(fitInput)
		return in.replicate, codec.Decode(encoded, in)
	})
)

// fillPilot writes both steps' parameters, and then the corrections.
func (in *fitInput) fillPilot(ctx context.Context, _, _ int, cells []grid.Cell) error {
	p, err := in.Design.runPilot(ctx)
	out := append(append(cells[0].Outcomes[:0], p.FirstStep...), p.SecondStep...)
	for _, gap := range slices.Concat(p.Corrections...) {
		out = append(out, gap[:]...)
	}
	cells[0].Outcomes = out
	return err
}

func (in *fitInput) findPilot(ctx context.Context, session model.Session) error {
	d := in.Design
	size, turnouts := d.dimension(), (d.Most[0]+1)*(d.Most[1]+1)
	plan := grid.Plan{Draws: 1, Settings: 1, Outcomes: 2*size + 2*turnouts*len(d.Classes)}
	cells, err := session.Grid(ctx, "first-step", pilotJob, plan, codec.Encode(in))
	if err != nil {
		return err
	}
	if cells.Failed(0, 0) {
		return usage.Errorf("the model cannot be fitted to these data: %s; check the bids with lowbid inspect, and try a larger --trim or a smaller --outlier-ratio", cells.FirstFailure)
	}
	out := cellOf(cells, 0)
	in.Pilot = pilot{FirstStep: out[:size], SecondStep: out[size : 2*size]}
	for class := range slices.Chunk(out[2*size:], 2*turnouts) {
		var gaps []pair
		for gap := range slices.Chunk(class, 2) {
			gaps = append(gaps, pair(gap))
		}
		in.Pilot.Corrections = append(in.Pilot.Corrections, gaps)
	}
	return nil
}

func cellOf(cells *grid.Result, draw int) (out []float64) {
	for i := range cells.Plan.Outcomes {
		out = append(out, cells.At(draw, 0, i))
	}
	return out
}

// searchFrom starts at the pilot's point if start is 0, and otherwise at a scattered one.
func (in *fitInput) searchFrom(ctx context.Context, start int) (minimum, error) {
	from := in.Pilot.SecondStep
	if start > 0 {
		var err error
		if from, err = in.Design.start(random.New(in.Seed, "entry start", start, 0)); err != nil {
			return minimum{}, err
		}
	}
	return in.Pilot.minimise(ctx, in.Design, nil, from, estimateTolerance)
}

// fillSearch writes the objective, whether it converged, and the parameters. A
// start from which no search is possible is no failed cell: it has no objective.
func (in *fitInput) fillSearch(ctx context.Context, start, _ int, cells []grid.Cell) error {
	found, err := in.searchFrom(ctx, start)
	if err != nil {
		found.value = math.NaN()
	}
	copy(cells[0].Outcomes, append([]float64{found.value, numeric.Indicator(found.converged)}, found.x...))
	return nil
}

func (in *fitInput) search(ctx context.Context, session model.Session, starts int) ([]search, error) {
	cells, err := session.Grid(ctx, "starts", searchJob, grid.Plan{Draws: starts, Settings: 1, Outcomes: 2 + in.Design.dimension()}, codec.Encode(in))
	if err != nil {
		return nil, err
	}
	searches := make([]search, starts)
	for start := range searches {
		out := cellOf(cells, start)
		if searches[start].Objective = out[0]; !math.IsNaN(out[0]) {
			searches[start].Theta, searches[start].Converged = out[2:], out[1] == 1
		}
	}
	return searches, nil
}

var errNotConverged = errors.New("the search for the minimum did not converge")

// replicate writes the parameters, and then the statistics. It finds new weights, as the estimator does.
func (in *fitInput) replicate(ctx context.Context, r bootstrap.Replicate, out []float64) error {
	theta := in.Estimate
	if r.Index > 0 {
		found, err := in.Pilot.minimise(ctx, in.Design, r.Counts, theta, replicateTolerance)
		if err != nil {
			return err
		}
		if theta = found.x; !found.converged {
			return errNotConverged
		}
	}
	statistics, err := in.Design.statistics(theta)
	copy(out, theta)
	for i, s := range statistics {
		out[len(theta)+i] = s.value
	}
	return err
}

// stored is what the counterfactuals need of a fit.
type stored struct {
	// Draws holds the estimate, and then the replicates that did not fail.
	Draws [][]float64
	// Unreliable says why the estimate should not be trusted, if so.
	Unreliable []string
}

const storedName = "estimates"

// fitted is all that the report needs.
type fitted struct {
	fitInput
	stored
	*inference
	data       *bids.Dataset
	searches   []search
	best       search
	replicates *bootstrap.Result
	estimates  []model.Estimate
	pValue     float64 // of Hansen's test
	// removal sets the status quo against no preference. It is nil if that is the status quo.
	removal *model.Comparison
}

func (s *study) prepare(session model.Session) (data *bids.Dataset, d *design, err error) {
	if err := session.Data(&data); err != nil {
		return nil, nil, err
	}
	d, err = newDesign(s, data)
	return data, d, err
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	data, d, err := s.prepare(session)
	if err != nil {
		return report.Document{}, err
	}
	f := &fitted{fitInput: fitInput{Design: d, Seed: session.Seed()}, data: data}
	if err := f.findEstimate(ctx, session, s.Starts); err != nil {
		return report.Document{}, err
	}
	if err := f.resample(ctx, session); err != nil {
		return report.Document{}, err
	}
	f.Unreliable = f.severeDoubts()
	if err := errors.Join(session.Save(storedName, f.stored), session.WriteEstimates(f.estimates), session.WriteCSV("costs.csv", f.writeCosts)); err != nil {
		return report.Document{}, err
	}
	f.pValue = f.test(f.Seed)
	in := &policyInput{Design: d, Draws: f.firstDraws(defaultReplicates), Projects: d.allProjects(), Rules: []rule{{Preference: d.Preference}, {}}}
	if d.Preference != (pair{}) {
		cells, err := session.Grid(ctx, "no-preference", policyJob, in.plan(), codec.Encode(in))
		if err != nil {
			return report.Document{}, err
		}
		f.removal = newComparison(d, cells, 0)
	}
	return f.document(ctx, in)
}

func (s *stored) firstDraws(replicates int) [][]float64 {
	return s.Draws[:1+min(len(s.Draws)-1, replicates)]
}

func (d *design) allProjects() (all []int) {
	for j := range d.Auctions {
		all = append(all, j)
	}
	return all
}

func (f *fitted) findEstimate(ctx context.Context, session model.Session, starts int) (err error) {
	if err := f.findPilot(ctx, session); err != nil {
		return err
	}
	if f.searches, err = f.search(ctx, session, starts); err != nil {
		return err
	}
	if f.best, err = bestSearch(f.searches); err != nil {
		return err
	}
	f.Estimate = f.best.Theta
	f.inference, err = f.Pilot.infer(f.Design, f.Estimate)
	return err
}

// normalQuantile95 is the half-width of a 95% interval, in standard errors.
const normalQuantile95 = 1.959963984540054

func (f *fitted) resample(ctx context.Context, session model.Session) (err error) {
	size := len(f.Estimate)
	plan := bootstrap.Plan{Design: f.Design.resampling(), Seed: f.Seed, Replicates: session.Replicates(), Statistics: size + len(f.statistics)}
	if f.replicates, err = session.Bootstrap(ctx, "bootstrap", replicateJob, plan, codec.Encode(f.fitInput)); err != nil {
		return err
	}
	draws := newMatrix(plan.Replicates, size)
	for i := range size {
		for r, value := range f.replicates.Values(i) {
			draws[r][i] = value
		}
	}
	f.Draws = append(matrix{f.Estimate}, slices.DeleteFunc(draws, func(theta []float64) bool { return math.IsNaN(theta[0]) })...)
	for i, s := range f.statistics {
		summary, se := f.replicates.Summary(size+i), f.errors[i]
		if f.unidentified[i] {
			summary = bootstrap.Summarize(s.value, nil)
		} else if plan.Replicates == 0 {
			summary = bootstrap.Summary{Estimate: s.value, SE: se, Lower: s.value - normalQuantile95*se, Median: s.value, Upper: s.value + normalQuantile95*se}
		}
		f.estimates = append(f.estimates, model.Estimate{Name: s.name, Summary: summary})
	}
	return nil
}
