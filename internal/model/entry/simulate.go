package entry

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// A simulated file names these columns, with the type after them, and a fit looks for them.
const (
	potentialPrefix  = "potential_"
	preferencePrefix = "preference_"
)

// firmsPerBidder makes the pool of firms of a type larger than any lineup.
const firmsPerBidder = 5

type simulatedBid struct {
	group     int
	cost, bid float64
}

// simulate plays the spec's lineups in turn, in projects of random size. Like an
// agency's file, its output holds only the projects that drew a bid.
func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	spec, err := readSpec(file)
	if err != nil {
		return err
	}
	var most maths.Counts
	for _, lineup := range spec.lineups {
		most = maths.Counts{max(most[0], lineup[0]), max(most[1], lineup[1])}
	}
	header := []any{"auction", "bidder", "type", "bid", "reserve", "true_cost"}
	if spec.SigmaU > 0 {
		header[4] = "estimate" // the true reserve moves with the unobserved factor
	}
	for k, t := range spec.Types {
		if low, _ := spec.bidding.Cost[k].Support(); low < 0 {
			return usage.Errorf("%s: costs of type %q can be negative; set low = 0", file.Name, t.Name)
		}
		header = append(header, potentialPrefix+t.Name, preferencePrefix+t.Name)
	}
	st, err := spec.solveAuctions(ctx, most)
	if err != nil {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	if !(st.regret < auctionspec.MaxRegret) {
		return fmt.Errorf("%s: the bids found are no equilibrium: their regret is %.2g", file.Name, st.regret)
	}
	row(header...)
	cents := func(amount float64) float64 { return math.Round(100*amount) / 100 }
	for auction := 0; auction < auctions && ctx.Err() == nil; auction++ {
		rng, lineup := random.New(seed, "entry simulation", auction, 0), spec.lineups[auction%len(spec.lineups)]
		scale := 500 * math.Ceil(200*math.Exp(0.6*rng.NormFloat64()))
		bids, err := st.letUntilBid(lineup, rng)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Name, err)
		}
		firms := rng.Perm(firmsPerBidder * (most[0] + most[1]))
		for i, b := range bids {
			name, money := spec.Types[b.group].Name, scale/spec.Reserve
			cells := []any{auction + 1, fmt.Sprintf("%s-%02d", name, firms[i]+1), name, cents(money * b.bid), scale,
				cents(money * b.cost)}
			for k, t := range spec.Types {
				cells = append(cells, lineup[k], t.Preference)
			}
			row(cells...)
		}
	}
	return ctx.Err()
}

func (st *stages) letUntilBid(potential maths.Counts, rng *rand.Rand) (bids []simulatedBid, _ error) {
	for range maths.MostLettings {
		size := math.Exp(st.SigmaU * rng.NormFloat64())
		p, _, err := st.game(potential, size).Play()
		if err != nil {
			return nil, err
		}
		n := maths.DrawEntrants(potential, p, rng)
		for k := range n {
			for range n[k] {
				cost := dist.Quantile(st.bidding.Cost[k], rng.Float64())
				if bid, made := (*st.solutions.At(n)).Bid(k, cost); made {
					bids = append(bids, simulatedBid{k, size * cost, size * bid})
				}
			}
		}
		if len(bids) > 0 {
			return bids, nil
		}
	}
	return nil, usage.Errorf("%d projects in a row drew no bid from the potential bidders %v; lower the entry costs",
		maths.MostLettings, potential[:len(st.Types)])
}
