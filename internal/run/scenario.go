package run

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/model"
)

// otherAuctions are those of --data, or of `predict`, as the model read them.
type otherAuctions struct {
	Data  *model.Data
	Clean []byte
}

func (o *otherAuctions) decode(target any) error { return codec.Decode(o.Clean, target) }

func (r *Run) decodeClean(target any) error {
	var clean []byte
	if err := r.mustLoad(cleanValue, &clean); err != nil {
		return err
	}
	return codec.Decode(clean, target)
}

// readOther returns nil if there are no paths.
func (r *Run) readOther(paths []string) (*otherAuctions, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	reader, ok := r.Study.Settings.(model.OtherReader)
	if !ok {
		return nil, usage.Errorf("the model %s cannot be evaluated on other auctions than those it was fitted to", r.Study.Model.Name)
	}
	data, err := reader.ReadOther(paths, r.decodeClean)
	if err != nil {
		return nil, err
	}
	return newOther(data), nil
}

func newOther(data *model.Data) *otherAuctions {
	other := &otherAuctions{Data: data, Clean: codec.Encode(data.Clean)}
	data.Clean = nil
	return other
}

// scenario turns a call's flags into what the policy engine takes.
func (r *Run) scenario(call *PolicyCall, other *otherAuctions) (model.Scenario, error) {
	s, book := model.Scenario{Name: call.Name(), By: call.Scenario.By}, r.Data.Ledger
	var payments map[string]float64
	if other != nil {
		book, s.Other = other.Data.Ledger, other.decode
	} else if won, err := r.loadWinners(); err != nil {
		return s, err
	} else if won != nil {
		payments = won.payments()
	}
	var index map[string]int
	if book != nil {
		index = book.Index()
		s.Observed = func(id string) (float64, int) { return observed(book, index, payments, id) }
	}
	if len(call.Scenario.Where) > 0 {
		selected, err := book.Select(call.Scenario.Where)
		if err != nil {
			return s, err
		}
		s.Picks = func(id string) bool {
			entry, known := index[id]
			return known && selected[entry]
		}
	}
	if s.By != "" {
		groups, err := groupBy(book, s.By, nil)
		if err != nil {
			return s, err
		}
		s.Groups, s.Group = groups.labels, func(id string) int { return groups.of[index[id]] }
	}
	return s, nil
}

// observed prefers the fit's winning bid to the best, which under a preference may have lost.
func observed(book *ledger.Ledger, index map[string]int, payments map[string]float64, id string) (paid float64, bids int) {
	entry, known := index[id]
	if !known || book.Entries[entry].Best == 0 {
		return math.NaN(), 0
	}
	paid, won := payments[id]
	if !won {
		paid = book.Entries[entry].Best
	}
	return paid, int(book.Entries[entry].Bids)
}
