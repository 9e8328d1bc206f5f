package scaling

import (
	"context"
	"errors"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// typesValue is the name under which a fit saves its typeFit.
const typesValue = "types"

func (s *study) Fit(ctx context.Context, session model.Session) (document report.Document, _ error) {
	t := new(tabs)
	if err := session.Data(t); err != nil {
		return document, err
	}
	beliefs, quantities, err := s.firstStage(ctx, session, t)
	if err != nil {
		return document, err
	}
	var estimates []model.Estimate
	if quantities != nil {
		estimates = posteriorEstimates(quantities)
		if err := session.WritePosterior(quantities); err != nil {
			return document, err
		}
	}
	document.Sections = []report.Section{s.beliefSection(t, beliefs, estimates), skewSection(t, beliefs)}
	if err := writeUnbalanced(session, t, &document); err != nil {
		return document, err
	}
	m, err := s.estimate(ctx, t, beliefs)
	if errors.Is(err, errUnidentified) {
		document.Warnings = append(document.Warnings, report.Warning{Severe: true, Text: unidentifiedText})
		document.Findings = slices.Insert(document.Findings, 0, "Efficiency and risk aversion are not identified in these data.")
		if quantities == nil {
			return document, errors.Join(session.WriteEstimates(nil), session.Save(typesValue, typeFit{}))
		}
		return document, session.Save(typesValue, typeFit{})
	} else if err != nil {
		return document, err
	}
	var in *inference
	if s.Method == methodBayes {
		in, err = m.sample(ctx, session)
	} else if in, err = m.bootstrap(ctx, session); err == nil {
		err = session.WriteEstimates(slices.Concat(in.estimates, estimates))
	}
	if err != nil {
		return document, err
	}
	frequent := frequentFirms(t, s.FrequentShare)
	types, costs := fitTypes(m, frequent), m.costs(in.estimates[in.index(efficiencyMean)].SE)
	types.addDraws(in)
	if err := s.describe(ctx, &document, m, in, types, costs); err != nil {
		return document, err
	}
	return document, errors.Join(session.Save(typesValue, types), session.WriteDropped(m.leftOut()), writeCosts(session, m, costs, frequent))
}

const unidentifiedText = "Efficiency and risk aversion are not identified, and are not reported. They are read from how a bidder spreads its score, which needs bids with three or more unit bids above their minimum, on items that differ in value."

// fewestFinals is the least number of final quantities from which stage 1 is estimated.
const fewestFinals = 10

// firstStage returns no posterior if beliefs come from columns and settings.
func (s *study) firstStage(ctx context.Context, session model.Session, t *tabs) (*beliefSource, *mcmc.Result, error) {
	if t.countItems((*item).hasFinal) < fewestFinals {
		return assumedBeliefs(t, s.Deviation, s.DeviationPower), nil, nil
	}
	quantities := newQuantityModel(t, s.Components)
	posterior, err := session.Sample(ctx, "quantities", quantityPosterior, codec.Encode(quantities))
	if err != nil {
		return nil, nil, err
	}
	return estimatedBeliefs(quantities, posterior, s.QuantityDraws), posterior, nil
}

// estimate returns the point estimate of stage 2 by the study's method.
func (s *study) estimate(ctx context.Context, t *tabs, beliefs *beliefSource) (*mode, error) {
	m, err := findMode(ctx, t, newSecondStage(t, beliefs, s.FirmBids))
	if err == nil && s.Method == methodGMM {
		err = m.keepInterior()
	}
	if err == nil && beliefs.Model != nil {
		err = m.measureBias()
	}
	return m, err
}

// index returns -1 for a statistic that the fit lacks.
func (in *inference) index(name string) int {
	return slices.IndexFunc(in.estimates, func(e model.Estimate) bool { return e.Name == name })
}

func (in *inference) phrase(name string, format report.Format) string {
	return format.Say(in.estimates[in.index(name)])
}
