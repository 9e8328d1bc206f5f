package maths

import (
	"context"
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/job/call"
)

// Options are the settings on which an estimate depends.
type Options struct {
	// Likelihood asks for the most likely fit, from which a posterior starts, and not for GMM.
	Likelihood           bool
	Components, FirmBids int
	// Deviation and DeviationPower give the beliefs that are assumed.
	Deviation, DeviationPower float64
	// Robust and History are for stage 1: heavy tails and gross errors, and each pay item's own record.
	Robust, History bool
	// Anchor lets the scores set α. It uses the assumed Aversion if γ is not identified, and has that
	// many Draws if stage 1 has none.
	Anchor   bool
	Aversion float64
	Draws    int
	// Winners adds the winners' markups to the statistics.
	Winners                bool
	Ceiling, FrequentShare float64
}

// Problem is the input of the steps that read all the data.
type Problem struct {
	Tabs    *Tabs
	Options Options
	// Beliefs come from stage 1, and are nil if they are to be assumed.
	Beliefs *BeliefSource
}

// Estimate is all that the data give before any resampling.
type Estimate struct {
	Predictions Predictions
	Skewing     Skewing
	Reviews     []Review
	// Stage is nil if efficiency is not identified, and the rest is then empty.
	// Its beliefs and those of Types are Beliefs, which link puts in place.
	Stage   *SecondStage
	Types   *TypeFit
	Beliefs []belief
	Costs   []BidCost
	// Used and Floors count the unit bids within their bounds and at one, and Outliers those left out.
	Used, Floors, Outliers int
	LeftOut                []bids.Dropped
	Payments               []Payment
	// Anchoring is nil unless the scores set α.
	Anchoring *Anchoring
	// Posterior, and the statistics at its mode, are given for options.Likelihood.
	Posterior *TypeModel
	AtMode    []float64
	// Shocks and Markets need γ, and Deviations is for beliefs that were assumed.
	Shocks     ShockCheck
	Markets    map[string]Calibration
	Deviations []Variant
}

var (
	// FeatureCall builds stage 1's model.
	FeatureCall = call.Register("scaling/features", func(_ context.Context, p *Problem) (*QuantityModel, error) {
		return newQuantityModel(p.Tabs, &p.Options), nil
	})
	// EstimateCall finds the point estimate of stage 2.
	EstimateCall = call.Register("scaling/estimate", newEstimate)
)

// Link restores what an estimate leaves out because its problem has it: stage 1, which may be nil.
func (e *Estimate) Link(first *BeliefSource) {
	if first == nil {
		first = new(BeliefSource)
	}
	first.Point = e.Beliefs
	if e.Stage != nil {
		e.Stage.Beliefs, e.Types.Beliefs = first, first
	}
}

func newEstimate(ctx context.Context, p *Problem) (*Estimate, error) {
	e, beliefs := new(Estimate), p.Beliefs
	if beliefs == nil {
		beliefs = assumedBeliefs(p.Tabs, p.Options.Deviation, p.Options.DeviationPower)
	} else {
		beliefs.Point = beliefs.Model.beliefs(beliefs.Mean, 0, len(beliefs.Model.Finals))
		e.Predictions = checkPredictions(beliefs)
	}
	e.Beliefs, e.Skewing = beliefs.Point, measureSkewing(p.Tabs, beliefs)
	e.Reviews = reviewBids(p.Tabs, beliefs.Point)
	if p.Tabs.OnlyReviewed() {
		return e, nil
	}
	m, err := p.Options.fitUnitBids(ctx, p.Tabs, beliefs)
	if err != nil && !errors.Is(err, errUnidentified) {
		return nil, err
	}
	identified := err == nil
	if p.Options.Anchor {
		if e.Anchoring, err = m.anchor(&p.Options, identified); errors.Is(err, errUnidentified) {
			return e, nil
		} else if err != nil {
			return nil, err
		}
	}
	if !identified && e.Anchoring == nil {
		return e, nil
	}
	if err := e.describe(ctx, m, &p.Options); err != nil {
		return nil, err
	}
	e.Stage.Beliefs, e.Types.Beliefs = nil, nil
	return e, nil
}

// fitUnitBids returns the point estimate of stage 2 from the spread of each score.
func (o *Options) fitUnitBids(ctx context.Context, t *Tabs, beliefs *BeliefSource) (*mode, error) {
	m, err := findMode(ctx, t, newSecondStage(t, beliefs, o))
	if err == nil && !o.Likelihood {
		m.mirrorBounds = o.Robust
		err = m.keepInterior()
	}
	if err == nil && beliefs.Model != nil {
		err = m.measureBias()
	}
	return m, err
}

func (e *Estimate) describe(ctx context.Context, m *mode, o *Options) (err error) {
	e.Stage, e.Types, e.Costs = m.SecondStage, fitTypes(m, FrequentFirms(m.tabs, o.FrequentShare)), m.costs()
	e.Used, e.Floors, e.Outliers, e.LeftOut = m.used, m.floors, len(m.outliers), m.leftOut()
	if o.Likelihood {
		signals := signalsOf(m.evidence, m.dispersion)
		coefficients, _, err := m.solve(signals, nil)
		if err != nil {
			return err
		}
		e.Posterior, e.AtMode = newTypeModel(m), m.statistics(coefficients, coefficients, signals, m.Covariance, nil)
	}
	if m.Averse {
		if e.Shocks, err = m.checkShocks(); err != nil {
			return err
		}
		if e.Markets, err = Calibrate(m.tabs, e.Types, o.Ceiling); err != nil {
			return err
		}
	}
	if e.Payments, err = checkPayments(ctx, m.tabs, e, o); err != nil {
		return err
	}
	if m.Beliefs.Model == nil && m.Anchor == nil &&
		m.tabs.CountItems(func(i *Item) bool { return math.IsNaN(i.Deviation) && !i.LumpSum }) > 0 {
		e.Deviations, err = m.otherDeviations(ctx, o)
	}
	return err
}
