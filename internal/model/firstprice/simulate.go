package firstprice

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	sealedmaths "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// firmsPerBidder makes the pool of firms of a type larger than any lineup.
const firmsPerBidder = 5

// Random sizes are log-normal, in multiples of 500.
const typicalSize, sizeDeviation = 100_000, 0.6

// world is a spec as simulate plays it.
type world struct {
	*auctionspec.Auction
	path string
	// ceiling is the amount in the spec that the written scale stands for, and column names that scale.
	ceiling float64
	column  string
	// These are the mean logarithms of the size and of the number of bidders.
	meanSize, meanBidders float64
	// solved keeps the solutions that will be needed again.
	solved map[[2]float64]game
}

// game is a lineup's auction among projects of one size.
type game struct {
	*auctionspec.Auction
	solution *equilibrium.Solution
}

func readWorld(file *settings.File) (*world, error) {
	spec, err := auctionspec.Read(file)
	if err != nil {
		return nil, err
	}
	w := &world{Auction: spec, path: file.Name, meanSize: math.Log(typicalSize), solved: map[[2]float64]game{}}
	if w.ceiling, w.column, err = simulatedScale(spec, file.Name); err != nil {
		return nil, err
	}
	if err := checkMarket(spec); err != nil {
		return nil, usage.Errorf("%s: [market]: %w", file.Name, err)
	}
	if spec.Market.Estimate {
		w.ceiling, w.column = 1, "estimate"
	}
	if sizes := spec.Market.Sizes; len(sizes) > 0 {
		w.meanSize = 0
		for _, size := range sizes {
			w.meanSize += math.Log(size) / float64(len(sizes))
		}
	}
	for lineup := range spec.Lineups {
		w.meanBidders += w.logBidders(lineup) / float64(len(spec.Lineups))
	}
	return w, nil
}

func checkMarket(spec *auctionspec.Auction) error {
	m := spec.Market
	moderate := func(effect float64) bool { return math.Abs(effect) <= 2 }
	switch {
	case m.Estimate && spec.Reserve != nil:
		return errors.New("estimate = true means that there is no reserve; remove one of the two")
	case !m.Estimate && (m.HeavyTails || m.SizeEffectLevel != 0 || m.BiddersEffect != 0):
		return errors.New("heavy_tails, size_effect_level and bidders_effect act on log u; set estimate = true")
	case slices.ContainsFunc(m.Sizes, func(size float64) bool { return !(size >= 100 && size < 1e15) }):
		return errors.New("sizes are amounts of money; give each as 100 or more")
	case !(m.StrayShare >= 0 && m.StrayShare <= 0.5):
		return fmt.Errorf("stray_share is %g; give a share from 0 to 0.5", m.StrayShare)
	case m.StrayShare > 0 && !(m.StrayWidth > 0 && m.StrayWidth < 5 && math.Abs(m.StrayCentre) < 10):
		return errors.New("stray bids need a stray_width between 0 and 5, such as 0.15, and a stray_centre near 0")
	case !moderate(m.SizeEffectLevel) || !moderate(m.SizeEffectSigmaU) || !moderate(m.SizeEffectWidth) || !moderate(m.BiddersEffect):
		return errors.New("an effect is per unit of a logarithm; give each from -2 to 2")
	}
	return nil
}

func (w *world) logBidders(lineup int) float64 {
	count := 0
	for _, bidders := range w.Lineups[lineup] {
		count += bidders
	}
	return math.Log(float64(count))
}

// factor returns the law of u in a project of a centred log size, and what then multiplies u.
func (w *world) factor(lineup int, size float64) (law maths.Law, level float64) {
	m := w.Market
	if !m.Estimate {
		return maths.NewPublishedLaw(w.SigmaU, m.SizeEffectSigmaU*size), 1
	}
	level = math.Exp(m.SizeEffectLevel*size + m.BiddersEffect*(w.logBidders(lineup)-w.meanBidders))
	return maths.NewLogLaw(w.SigmaU*math.Exp(m.SizeEffectSigmaU*size), m.HeavyTails), level
}

// game solves a lineup among projects of a centred log size, which widens each peaked density.
func (w *world) game(lineup int, size float64) (game, error) {
	key := [2]float64{float64(lineup), w.Market.SizeEffectWidth*size + 0}
	if known, ok := w.solved[key]; ok {
		return known, nil
	}
	spec := *w.Auction
	spec.Costs = slices.Clone(spec.Costs)
	var err error
	for k, t := range spec.Types {
		if family := *t.Cost; family.Width != nil && err == nil {
			family.Width = new(*family.Width * math.Exp(key[1]))
			spec.Costs[k], err = family.Distribution(w.path)
		}
	}
	g := game{Auction: &spec}
	if err == nil {
		g.solution, _, err = auctionspec.Solve(spec.Game(w.Lineups[lineup]))
	}
	if err == nil {
		err = g.solution.Certify()
	}
	if err != nil {
		return g, fmt.Errorf("%s: bidders %v: %w", w.path, w.Lineups[lineup], err)
	}
	if key[1] == 0 || len(w.Market.Sizes) > 0 {
		w.solved[key] = g
	}
	return g, nil
}

// simulate plays the spec's lineups in turn. A stray bid has no true cost.
func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	w, err := readWorld(file)
	if err != nil {
		return err
	}
	most, m := 0, w.Market
	for i, lineup := range w.Lineups {
		if _, err := w.game(i, 0); err != nil {
			return err
		}
		most = max(most, slices.Max(lineup))
	}
	cents := func(amount float64) float64 { return math.Round(100*amount) / 100 }
	row("auction", "bidder", "type", "bid", w.column, "true_cost")
	for auction := 0; auction < auctions && ctx.Err() == nil; auction++ {
		rng, lineup := random.New(seed, "first-price simulation", auction, 0), auction%len(w.Lineups)
		scale := 500 * math.Ceil(typicalSize/500*math.Exp(sizeDeviation*rng.NormFloat64()))
		if len(m.Sizes) > 0 {
			scale = m.Sizes[auction/len(w.Lineups)%len(m.Sizes)]
		}
		size := math.Log(scale) - w.meanSize
		g, err := w.game(lineup, size)
		if err != nil {
			return err
		}
		law, level := w.factor(lineup, size)
		unit, highest := scale/w.ceiling*law.Draw(rng)*level, math.Inf(1)
		if w.column == "reserve" {
			highest = scale / unit
		}
		for k, count := range w.Lineups[lineup] {
			name, widen := w.Types[k].Name, math.Exp(m.SizeEffectWidth*size)
			for _, firm := range rng.Perm(firmsPerBidder * most)[:count] {
				cost, bid, bids := g.Play(g.solution, k, rng)
				if m.StrayShare > 0 && rng.Float64() < m.StrayShare {
					lowest := math.Log(g.solution.LowestBid(k) / (1 + w.Types[k].Preference))
					strays := sealedmaths.Strays{Centre: lowest + m.StrayCentre*widen, Width: m.StrayWidth * widen}
					// Even a slip is an amount that can be written down.
					cost, bid = math.NaN(), min(max(strays.Draw(rng, highest), 0.01/unit), 1e15/unit)
				}
				if bids {
					row(auction+1, fmt.Sprintf("%s-%02d", name, firm+1), name, cents(unit*bid), scale, cents(unit*cost))
				}
			}
		}
	}
	return ctx.Err()
}

// simulatedScale returns the amount in the spec that the written scale stands
// for, and that column's name: a reserve, unless a bid may exceed it.
func simulatedScale(spec *auctionspec.Auction, path string) (ceiling float64, column string, _ error) {
	switch {
	case spec.HighestWins:
		return 0, "", usage.Errorf(`%s: the first-price model is fitted to procurements; to simulate sales, set model = "nonparametric"`, path)
	case !(spec.SigmaU >= 0 && spec.SigmaU <= maths.MaxSigma):
		return 0, "", usage.Errorf("%s: sigma_u is %g; it must be from 0 to %.3f", path, spec.SigmaU, maths.MaxSigma)
	}
	column = "reserve"
	for k, cost := range spec.Costs {
		low, high := cost.Support()
		if low < 0 {
			return 0, "", usage.Errorf("%s: costs of type %q can be negative; set low = 0", path, spec.Types[k].Name)
		}
		if ceiling = max(ceiling, high); spec.Types[k].Preference != 0 {
			column = "estimate"
		}
	}
	if spec.Reserve == nil {
		return ceiling, column, nil
	}
	if *spec.Reserve <= 0 {
		return 0, "", usage.Errorf("%s: the reserve is %g; nobody would bid", path, *spec.Reserve)
	}
	return *spec.Reserve, "reserve", nil
}
