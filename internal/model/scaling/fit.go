package scaling

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

// typesValue is the name under which a fit saves its bidders, for the policies.
const typesValue = "types"

// fewestFinals is the least number of final quantities from which stage 1 is estimated.
const fewestFinals = 10

// fit is what a study's steps have found so far.
type fit struct {
	*study
	data *maths.Tabs
	// first is stage 1, and quantities its estimates. They are nil if beliefs are assumed.
	first      *maths.BeliefSource
	quantities []model.Estimate
	point      *maths.Estimate
	inference
}

func (f *fit) options() maths.Options {
	// Deviations are assumed if stage 1 is not estimated, and most items that have a risk lack one.
	lacking := f.data.CountItems(func(i *maths.Item) bool { return !i.LumpSum && math.IsNaN(i.Deviation) })
	assumed := f.first == nil && 2*lacking > f.data.CountItems(func(i *maths.Item) bool { return !i.LumpSum })
	return maths.Options{
		Likelihood: f.Method == methodBayes, Components: f.Components, FirmBids: f.FirmBids,
		Deviation: f.Deviation, DeviationPower: f.DeviationPower, Ceiling: f.Ceiling, FrequentShare: f.FrequentShare,
		Robust: f.Overruns == robustOverruns, History: f.ItemHistory,
		Anchor: f.Anchor == scoreAnchor || f.Anchor == autoAnchor &&
			assumed, Aversion: f.RiskAversion, Draws: f.QuantityDraws,
		// The model of format 1 keeps the rows of its summary, which its stored draws have.
		Winners: f.ItemTerms == readTerms || f.Overruns == robustOverruns || f.ItemHistory || f.Anchor != noAnchor,
	}
}

func (s *study) Fit(ctx context.Context, session model.Session) (document report.Document, err error) {
	f := &fit{study: s}
	if err := f.firstStage(ctx, session); err != nil {
		return document, err
	}
	if err := f.estimatePoint(ctx, session); err != nil {
		return document, err
	}
	switch {
	case f.point.Stage == nil:
	case s.Method == methodBayes:
		err = f.sample(ctx, session)
	default:
		err = f.bootstrap(ctx, session)
	}
	if err = errors.Join(err, f.load(session)); err != nil {
		return document, err
	}
	document.Sections = []report.Section{f.beliefSection(), f.skewSection()}
	if err := errors.Join(f.writeGross(session, &document.Warnings), f.writeReview(session, &document)); err != nil {
		return document, err
	}
	if f.point.Stage == nil {
		err = f.endUnidentified(session, &document)
		return document, err
	}
	f.point.Types.AddDraws(
		f.factors(maths.EfficiencyMean), f.factors(maths.EfficiencySD), f.factors(maths.RiskAversion), f.firstStageOf)
	f.describe(&document)
	return document, errors.Join(session.Save(typesValue, f.point.Types), session.WriteDropped(f.point.LeftOut),
		f.writeCosts(session), f.writePayments(session))
}

// load reads the data, less the final quantities that stage 1 does not believe.
func (f *fit) load(session model.Session) error {
	f.data = new(maths.Tabs)
	if err := session.Data(f.data); err != nil {
		return err
	}
	f.data.Disbelieve(f.first)
	return nil
}

// handOver returns the input of a step that reads all the data, and lets go of them, so that a
// local run does not hold them beside its worker's.
func (f *fit) handOver() *maths.Problem {
	p := &maths.Problem{Tabs: f.data, Options: f.options(), Beliefs: f.first}
	f.data = nil
	return p
}

// firstStage does nothing if beliefs come from columns and settings.
func (f *fit) firstStage(ctx context.Context, session model.Session) error {
	if err := f.load(session); err != nil {
		return err
	}
	finals := f.data.CountItems(func(i *maths.Item) bool { return i.HasFinal() && !i.LumpSum })
	if finals < fewestFinals || len(f.data.Projects) < 2 {
		return nil
	}
	problem := f.handOver()
	for n := range problem.Tabs.Projects {
		problem.Tabs.Projects[n].Bids = nil
	}
	quantities, err := model.Call(ctx, session, "features", maths.FeatureCall, problem)
	if err != nil {
		return err
	}
	posterior, err := session.Sample(ctx, "quantities", maths.QuantityPosterior, codec.Encode(quantities))
	if err != nil {
		return err
	}
	f.first, f.quantities = maths.EstimatedBeliefs(quantities, posterior, f.QuantityDraws),
		posteriorEstimates(posterior)
	return errors.Join(session.WritePosterior(posterior), f.load(session))
}

func (f *fit) estimatePoint(ctx context.Context, session model.Session) (err error) {
	if f.point, err = model.Call(ctx, session, "estimate", maths.EstimateCall, f.handOver()); err == nil {
		f.point.Link(f.first)
	}
	return err
}

func (f *fit) endUnidentified(session model.Session, document *report.Document) error {
	switch {
	case len(f.data.Projects) == 1:
		document.Warnings.Addf(false, "One contract allows a review of its bids, but no estimate of costs. The "+
			"review assumes that quantities vary by %s (--deviation), unless the columns expected_quantity and "+
			"quantity_sd say otherwise.", report.Percent.Of(f.Deviation))
	case f.data.NoCosts:
		document.Warnings.Addf(true, "These data have no unit costs, so their bids are reviewed, but efficiency and "+
			"risk aversion are not estimated. Name the column of costs with --unit-cost, or the engineer's rows with "+
			"--estimate-bidder.")
	default:
		document.Warnings.Addf(true, "Efficiency and risk aversion are not identified, and are not reported. They "+
			"are read from how a bidder spreads its score, which needs bids with three or more unit bids above their "+
			"minimum, on items that differ in value.")
		document.Findings = slices.Insert(document.Findings, 0,
			"Efficiency and risk aversion are not identified in these data.")
	}
	if f.first == nil {
		if err := session.WriteEstimates(nil); err != nil {
			return err
		}
	}
	return session.Save(typesValue, maths.TypeFit{})
}
