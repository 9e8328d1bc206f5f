package maths

import (
	"os"
	"strconv"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
)

func sale(m *Method) { m.HighestWins = true }

func timber(t testing.TB) *bids.Dataset {
	const path = "../../../../../shared/data/timber/haile_data_prepared.csv"
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is absent", path)
	}
	data, err := bids.Read([]string{path}, bids.Options{Estimate: "adv_value"}, bids.Rules{HighestWins: true})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// BenchmarkTimber times all from the bids as read to costs, densities and bid functions.
func BenchmarkTimber(b *testing.B) {
	data := timber(b)
	for _, copies := range []int{1, 10} {
		more := &bids.Dataset{Types: data.Types, Scale: data.Scale}
		for k := range copies {
			for _, a := range data.Auctions {
				a.Estimate *= 1 + float64(k)/1000
				more.Auctions = append(more.Auctions, a)
			}
		}
		b.Run("estimate-"+strconv.Itoa(more.BidCount()), func(b *testing.B) {
			for b.Loop() {
				l := lay(b, more, sale)
				c, e := l.addCurves()
				if err := c.describe(e, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	b.Run("1000-replicates", func(b *testing.B) {
		for b.Loop() {
			bootstrapOf(b, data, lay(b, data, sale), 1000, 1)
		}
	})
}
