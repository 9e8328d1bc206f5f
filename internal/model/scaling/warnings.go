package scaling

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/report"
)

func (m *mode) warnings(in *inference) (warnings report.Warnings) {
	if m.Beliefs.Model != nil && m.tabs.countItems(func(i *item) bool { return !math.IsNaN(i.Ratio) || !math.IsNaN(i.Deviation) }) > 0 {
		warnings.Addf(false, "The columns of expected quantities and deviations were not used, since beliefs are estimated from the final quantities. Pass --final-quantity none to use them.")
	}
	if in.estimates[in.index(markupMedian)].Upper < 0 {
		warnings.Addf(false, "The median markup is negative. Either bidders count on payments that are not bid, such as extra work, or they do not spread their scores as these beliefs would have them do.")
	}
	if _, offers, unitBids := m.tabs.counts(); offers > len(m.Bids) || len(m.outliers) > 0 {
		warnings.Addf(10*len(m.outliers) > unitBids, "Stage 2 leaves out the bids beyond %d times above or below the estimate (%s of %s), and the unit bids more than %d standard deviations from their prediction (%s of %s). dropped.csv lists their rows.",
			farFactor, count(offers-len(m.Bids)), count(offers), outlierDeviations, count(len(m.outliers)), count(unitBids))
	}
	return warnings
}
