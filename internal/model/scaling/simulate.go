package scaling

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
)

// specProjects draws each project's items from a catalogue. An item has a standard
// normal feature x, and u is the logarithm of its value over Value. Its final over
// estimated quantity has the mean Mean·(1, u, x) and the deviation exp(LogSD·(1, u, x)).
type specProjects struct {
	Items     int       `toml:"items"`
	Value     float64   `toml:"value"`
	Mean      []float64 `toml:"mean"`
	LogSD     []float64 `toml:"log_sd"`
	Catalogue int       `toml:"catalogue"`
}

func (p *specProjects) valid() bool {
	coefficients := slices.Concat(p.Mean, p.LogSD)
	return p.Items >= 2 && p.Items <= 2000 && p.Catalogue >= 2*p.Items && p.Catalogue <= 100_000 && positive(p.Value) &&
		len(p.Mean) == 3 && len(p.LogSD) == 3 && notNegative(math.Abs(total(coefficients)))
}

// draw returns between half and one and a half times Items, and their features.
func (p *specProjects) draw(seed uint64, r *rand.Rand) (items []specItem, features []float64) {
	size, n := 0.4*r.NormFloat64(), max(2, p.Items/2+r.IntN(p.Items+1))
	for _, kind := range r.Perm(p.Catalogue)[:n] {
		catalogue := random.New(seed, "scaling catalogue", kind, 0)
		cost, usual, x := p.Value*math.Exp(-4+catalogue.NormFloat64()), catalogue.NormFloat64(), catalogue.NormFloat64()
		u := size + usual + 0.5*r.NormFloat64()
		items = append(items, p.item(fmt.Sprint(100_000+kind*(899_999/p.Catalogue)), p.Value*math.Exp(u)/cost, cost, x))
		features = append(features, x)
	}
	return items, features
}

func (p *specProjects) item(name string, quantity, cost, x float64) specItem {
	u := math.Log(quantity * cost / p.Value)
	deviation := quantity * math.Exp(p.LogSD[0]+p.LogSD[1]*u+p.LogSD[2]*x)
	return specItem{
		Name: name, EstimatedQuantity: quantity, UnitCost: cost, Variance: deviation * deviation,
		ExpectedQuantity: new(quantity * max(0, p.Mean[0]+p.Mean[1]*u+p.Mean[2]*x)),
	}
}

var simulatedColumns = []any{"auction", "bidder", "item", "quantity", "unit_cost", "unit_price", "final_quantity", "item_feature", "minimum_bid", "fixed", "potential_bidders", "true_efficiency"}

func readSimulation(file *settings.File) (*spec, error) {
	s, err := readSpec(file)
	switch {
	case err != nil:
		return nil, err
	case s.Projects != nil && !s.Projects.valid():
		return nil, usage.Errorf("%s: [projects] needs items from 2 to 2000, a catalogue of twice that up to 100000, a value above 0, and three numbers each in mean and log_sd", file.Name)
	case s.Renegotiation != 1 || s.Wealth != nil || len(s.Types) > 0 || s.ExtraWork != 0:
		return nil, usage.Errorf("%s: simulate plays the model that fit estimates; remove renegotiation, wealth, extra_work and [[type]]", file.Name)
	case s.Firms < 1 || s.Firms > 100_000:
		return nil, usage.Errorf("%s: firms is %d; it must be from 1 to 100000", file.Name, s.Firms)
	}
	return s, nil
}

func simulate(ctx context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
	s, err := readSimulation(file)
	if err != nil {
		return err
	}
	row(simulatedColumns...)
	for n := 0; n < auctions && ctx.Err() == nil; n++ {
		r, items, features := random.New(seed, "scaling simulate", n, 0), s.Items, make([]float64, len(s.Items))
		if s.Projects != nil {
			items, features = s.Projects.draw(seed, r)
		}
		if err := s.play(fmt.Sprint(n+1), items, features, r, row); err != nil {
			return usage.Errorf("%s: auction %d cannot be played: %w", file.Name, n+1, err)
		}
	}
	return ctx.Err()
}

// drawEntrants returns who may bid, and how many do: at least one.
func (s *spec) drawEntrants(c *contract, r *rand.Rand) (entrants population, bidders int, err error) {
	if s.EntryCost == nil {
		return s.population, s.Bidders, nil
	}
	threshold, err := s.entryGame(c).threshold(c)
	if err != nil {
		return entrants, 0, err
	}
	chance := 1 - dist.Survival(s.population.efficiency, threshold)
	rest := r.Float64() * (1 - binomial(s.Bidders, 0, chance))
	for bidders = 1; bidders < s.Bidders; bidders++ {
		if rest -= binomial(s.Bidders, bidders, chance); rest < 0 {
			break
		}
	}
	return s.population.below(threshold), bidders, nil
}

// play writes one auction. A bidder takes its equilibrium score, and spreads it
// as is best once each item's cost has had a shock.
func (s *spec) play(id string, items []specItem, features []float64, r *rand.Rand, row model.Row) error {
	c, err := s.contract(items)
	if err != nil {
		return err
	}
	entrants, bidders, err := s.drawEntrants(c, r)
	if err != nil {
		return err
	}
	strategy, err := playFixed(c, newMesh(entrants, 2*studyCells), bidders, s.Ceiling*c.value)
	if err != nil {
		return err
	}
	finals := mapped(items, func(i specItem) float64 { return max(0, *i.ExpectedQuantity+math.Sqrt(i.Variance)*r.NormFloat64()) })
	for _, firm := range drawFirms(max(s.Firms, s.Bidders), bidders, r) {
		b, shocked := entrants.of(dist.Quantile(entrants.efficiency, r.Float64())), slices.Clone(items)
		for i := range shocked {
			shocked[i].UnitCost *= 1 + s.CostNoise*r.NormFloat64()/b.efficiency
		}
		own, err := s.contract(shocked)
		if err != nil {
			return err
		}
		own.appraise(strategy.scoreAt(b.efficiency), b)
		for i, item := range items {
			row(id, fmt.Sprint("firm ", firm+1), item.Name, item.EstimatedQuantity, item.UnitCost, own.bids[i]/item.EstimatedQuantity,
				finals[i], features[i], item.MinimumBid, int(numeric.Indicator(item.FixedPrice != nil)), s.Bidders, b.efficiency)
		}
	}
	return nil
}

// drawFirms favours the first firms, since a few firms make most real bids.
func drawFirms(firms, bidders int, r *rand.Rand) (chosen []int) {
	for len(chosen) < bidders {
		u := r.Float64()
		if firm := int(u * u * float64(firms)); !slices.Contains(chosen, firm) {
			chosen = append(chosen, firm)
		}
	}
	return chosen
}
