package bench

import (
	"fmt"
	"math"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/versus"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// secondsPerTiming is the CPU time over which one setting of one method is timed.
const secondsPerTiming = 0.1

// timing is a method's mean CPU time for a solve, at its cheapest setting that is
// accurate enough. It is zero if there is none. Setting up the cost distributions
// and reading off the bids are not timed, for any method.
type timing struct {
	Seconds, Error float64
	Setting        string
}

func (t timing) accuracy() string {
	if t.Seconds == 0 {
		return ""
	}
	return fmt.Sprintf("%.1e (%s)", t.Error, t.Setting)
}

func (t *trial) time(solve func(equilibrium.Game)) float64 {
	return versus.TimeEach(secondsPerTiming, func() {
		for _, game := range t.games {
			solve(game)
		}
	}) / float64(len(t.games))
}

func compareSolvers(b *testing.B, baseline string, target float64, measure func(t *trial, warm bool) timing) {
	for _, d := range designs {
		t := d.trial(b)
		for _, start := range []string{"cold", "warm"} {
			theirs, ours := measure(t, start == "warm"), t.ours(b, start == "warm")
			row := versus.Row{
				Work: fmt.Sprintf("Equilibrium: %s, %s", d.name, start), Baseline: baseline, Target: target, Unit: versus.CPUSeconds,
				Ours: ours.Seconds, Theirs: theirs.Seconds, OurAccuracy: ours.accuracy(), TheirAccuracy: theirs.accuracy(),
			}
			if theirs.Seconds == 0 {
				row.Absent = "the baseline cannot solve it"
			}
			versus.Record(b, row)
		}
	}
}

// tolerances falls from 1e-4 to 1e-9 in quarters of a decade.
func tolerances() (ladder []float64) {
	for k := 16; k <= 36; k++ {
		ladder = append(ladder, math.Pow(10, -float64(k)/4))
	}
	return ladder
}

func (t *trial) ours(b *testing.B, warm bool) timing {
	for _, tolerance := range tolerances() {
		solver := equilibrium.Solver{Tolerance: tolerance}
		var near *equilibrium.Solution
		if warm {
			var err error
			if near, err = solver.Reference(t.centre, nil); err != nil {
				b.Fatal(err)
			}
		}
		worst := t.worst(func(game equilibrium.Game) []float64 {
			solution, err := solver.SolveNear(game, near)
			if err != nil {
				return nil
			}
			return bidsOf(solution, game)
		})
		if worst <= accuracy {
			seconds := t.time(func(game equilibrium.Game) { _, _ = solver.SolveNear(game, near) })
			return timing{seconds, worst, fmt.Sprintf("tol %.0e", tolerance)}
		}
	}
	b.Fatal("no tolerance is accurate enough")
	return timing{}
}

func BenchmarkVersusFibichGavish(b *testing.B) {
	compareSolvers(b, "Fibich–Gavish in Go", 20, func(t *trial, warm bool) (best timing) {
		// The method is given its best benchmark type and step, which a user would have to find by trial.
		for benchmark := range t.centre.Types {
			for _, step := range []float64{1, 0.8, 0.6, 0.4} {
				got := t.fibichGavish(iterationSettings{benchmark: benchmark, step: step}, warm)
				if got.Seconds > 0 && (best.Seconds == 0 || got.Seconds < best.Seconds) {
					best = got
				}
			}
		}
		return best
	})
}

// fibichGavish takes the fewest cells that can be accurate enough, and then the loosest tolerance.
func (t *trial) fibichGavish(settings iterationSettings, warm bool) timing {
	for settings.cells = 16; settings.cells <= 500; settings.cells += settings.cells / 4 {
		f := newFibichGavish(len(t.centre.Types), settings)
		var start [][]float64
		if warm {
			centre := newFibichGavish(len(t.centre.Types), settings)
			if centre.step = 0.4; !centre.solve(t.centre, nil) {
				continue
			}
			start = centre.curves
		}
		bids := func(game equilibrium.Game) []float64 {
			if !f.solve(game, start) {
				return nil
			}
			return f.bids()
		}
		if !(t.worst(bids) <= accuracy) {
			continue
		}
		for _, f.tolerance = range tolerances() {
			if worst := t.worst(bids); worst <= accuracy {
				seconds := t.time(func(game equilibrium.Game) { f.solve(game, start) })
				return timing{seconds, worst, fmt.Sprintf("%d cells, %d steps of %g", f.cells, f.iterations, f.step)}
			}
		}
	}
	return timing{}
}

// tabulatedGame is a game as baselines/solve_bvp.py reads it.
type tabulatedGame struct {
	Bidders            []int
	RiskAversion, Bids []float64
	// Each type's survival over its density, and the derivative, at evenly spaced costs.
	Mills, MillsSlopes [][]float64
}

func tabulate(game equilibrium.Game, bids []float64) tabulatedGame {
	const cells = 1024
	g := tabulatedGame{Bids: bids}
	for _, t := range game.Types {
		ratios, slopes := make([]float64, cells+1), make([]float64, cells+1)
		for i := range ratios {
			survival, density, slope := t.Cost.At(min(max(float64(i)/cells, 1e-12), 1-1e-12))
			ratios[i], slopes[i] = survival/density, -1-survival*slope/(density*density)
		}
		g.Bidders, g.RiskAversion = append(g.Bidders, t.Bidders), append(g.RiskAversion, t.RiskAversion)
		g.Mills, g.MillsSlopes = append(g.Mills, ratios), append(g.MillsSlopes, slopes)
	}
	return g
}

func BenchmarkVersusSciPy(b *testing.B) {
	const baseline = "SciPy solve_bvp"
	versus.Need(b, versus.Row{Work: "Equilibrium", Baseline: baseline}, "python3-scipy", versus.Python, "-c", "import scipy")
	compareSolvers(b, baseline, 300, func(t *trial, warm bool) (theirs timing) {
		var games []tabulatedGame
		for g, game := range t.games {
			games = append(games, tabulate(game, t.bids[g]))
		}
		versus.RunPython(b, "baselines/solve_bvp.py", map[string]any{
			"Centre": tabulate(t.centre, []float64{}), "Games": games, "Warm": warm,
			"Costs": checkedCosts(), "Accuracy": accuracy, "Seconds": secondsPerTiming,
		}, &theirs)
		return theirs
	})
}
