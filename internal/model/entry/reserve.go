package entry

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

const todaysRules = "today's rules"

// needPosterior refuses the policies whose auctions the published estimator's trimmed costs cannot price.
func (q *question) needPosterior(name string) error {
	if q.exact != nil {
		return nil
	}
	return usage.Errorf("the policy %s needs the exact model; fit again with --method bayes", name)
}

func (s *reserveSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	q, err := s.Common.pose(session, "A reserve price", s.Grid)
	if err == nil {
		err = q.needPosterior(reservePolicy)
	}
	if err == nil && !(q.values[0] > 0 && slices.Max(q.values) <= 100) {
		err = usage.Errorf("--grid %s: a reserve is a multiple of the %s, above 0 and up to 100, such as 1.2", s.Grid,
			scaleName(q.design))
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d := q.design
	q.Keys, q.Curves = []string{"value"}, []policy.Curve{{Name: "Reserve"}}
	q.Axis = report.Axis{Label: "Reserve over the " + scaleName(d), Format: report.Percent}
	q.Method += " The reserve is on the ranked bid, so a favoured firm may be paid more. Firms know it before they enter."
	q.add(maths.Rule{Preference: d.Preference}, math.NaN())
	q.Settings[0].Label = todaysRules
	for _, value := range q.values {
		setting := q.add(maths.Rule{Preference: d.Preference, Reserve: value}, value)
		q.Curves[0].Add(value, setting)
		if session.Scenario().Other == nil {
			q.Settings[setting].Evidence = policy.Evidence{Bids: bidsBelow(d, value), Of: "within that reserve"}
		}
	}
	return q.answer(ctx, session, q.Keys...)
}

func bidsBelow(d *maths.Design, reserve float64) (count int) {
	for _, a := range d.Auctions {
		for k, logBids := range a.LogBids {
			count += sort.SearchFloat64s(logBids, math.Log(reserve*(1+d.Preference[k])))
		}
	}
	return count
}

func (s *extraSettings) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	q, err := s.Common.pose(session, "One more plan holder", "1")
	if err == nil {
		err = q.needPosterior(extraPolicy)
	}
	if err != nil {
		return model.Table{}, report.Document{}, err
	}
	d := q.design
	q.Keys, q.Choice = []string{"value", "type"}, false
	q.Method += " The new firm is like the others of its type: it enters only if that pays, and they expect its rivalry."
	q.add(maths.Rule{Preference: d.Preference}, 0.0, "")
	q.Settings[0].Label = todaysRules
	for _, k := range q.groups {
		r := maths.Rule{Preference: d.Preference}
		r.Extra[k] = 1
		setting := q.add(r, 1.0, d.Types[k])
		q.Settings[setting].Label = "one more plan holder of type " + d.Types[k]
	}
	return q.answer(ctx, session, q.Keys...)
}
