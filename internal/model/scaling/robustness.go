package scaling

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// withShocks estimates equation (32), in which an unseen shock multiplies all θ
// of an auction. It takes turns between the shocks and the coefficients of α. It
// returns the mean efficiency and the shocks.
func (m *mode) withShocks() (efficiency float64, shocks []float64, err error) {
	alone, coefficients := m.projection, slices.Clone(m.coefficients)
	alone.Unit = 0
	signals := make([]signal, len(m.Bids))
	for range 25 {
		pulls, precisions := make([]float64, len(m.Starts)), make([]float64, len(m.Starts))
		for i, b := range m.Bids {
			eta, s := m.at(&b, coefficients), &m.signals[i]
			pulls[b.Project] += eta[1] * s.slope(pair{eta[0], 0})[1]
			precisions[b.Project] += eta[1] * eta[1] * s.Precision[2]
		}
		shocks = nil
		for n, precision := range precisions {
			if precision > 0 {
				pulls[n] /= precision
				shocks = append(shocks, pulls[n])
			}
		}
		for i, b := range m.Bids {
			s := &m.signals[i]
			signals[i] = signal{Precision: s.Precision, Pull: s.slope(pair{0, pulls[b.Project] * m.at(&b, coefficients)[1]})}
		}
		own, moments, err := alone.solve(signals, nil)
		if err != nil {
			return 0, nil, err
		}
		copy(coefficients, own)
		efficiency, _ = alone.mean(0, own, moments)
	}
	return efficiency, shocks, nil
}

func (m *mode) shockSection() (report.Section, error) {
	efficiency, shocks, err := m.withShocks()
	before, _ := m.mean(0, m.coefficients, m.moments)
	shocks = sample.Sorted(shocks)
	return report.Section{Title: "Robustness to unseen differences between auctions", Text: []string{
		"A payment or cost that is not bid on cannot bias these estimates. A factor on all of an auction's profits, such as expected inflation, acts as a factor on its bidders' risk tolerance. Unseen differences in item costs or variances would bias both efficiency and risk aversion, and this check does not cover them.",
		fmt.Sprintf("With a free factor for each auction, mean efficiency is %s, against %s without. The middle half of the factors lies between %s and %s, sampling error included. If that is wide, read each risk aversion as the bidder's own over its auction's factor.",
			report.Precise.Of(efficiency), report.Precise.Of(before), report.Plain.Of(sample.Quantile(shocks, 0.25)), report.Plain.Of(sample.Quantile(shocks, 0.75))),
	}}, err
}

// sensitivity refits under other assumed deviations, and returns the range of mean efficiency.
func (s *study) sensitivity(ctx context.Context, fitted *mode) (section report.Section, low, high float64, err error) {
	table := report.Table{
		Name: "sensitivity", Title: "Efficiency under other assumed deviations",
		Caption: "A row without figures is a power at which these data no longer identify efficiency.",
		Columns: []report.Column{{Name: "Deviation power"}, {Name: "Mean efficiency", Format: report.Precise}, {Name: "Median markup", Format: report.Percent}},
	}
	powers := []float64{-0.25, 0, 0.25, 0.35, s.DeviationPower}
	slices.Sort(powers)
	low, high = math.Inf(1), math.Inf(-1)
	for _, power := range slices.Compact(powers) {
		m, failure := fitted, error(nil)
		if power != s.DeviationPower {
			m, failure = s.estimate(ctx, fitted.tabs, assumedBeliefs(fitted.tabs, s.Deviation, power))
		}
		efficiency, markup := math.NaN(), math.NaN()
		if failure == nil {
			statistics, names := m.statistics(m.coefficients, m.coefficients, m.signals, m.Covariance, nil), m.names()
			efficiency, markup = statistics[slices.Index(names, efficiencyMean)], statistics[slices.Index(names, markupMedian)]
			low, high = min(low, efficiency), max(high, efficiency)
		} else if !errors.Is(failure, errUnidentified) {
			return section, 0, 0, failure
		}
		table.Rows = append(table.Rows, []report.Cell{report.Number(power), report.Number(efficiency), report.Number(markup)})
	}
	return report.Section{Title: "Sensitivity to the assumed deviations", Tables: []report.Table{table}, Text: []string{
		"A bidder puts its markup on the items whose value is surest. So efficiency rests on how the deviation, as a share of the quantity, is assumed to fall with the item's value. At a power of 0 it does not fall. At 0.5 markups are proportional to costs, and the two cannot be told apart.",
	}}, low, high, nil
}
