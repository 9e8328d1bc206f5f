package equilibrium_test

import (
	"fmt"

	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

type unitUniform struct{}

func (unitUniform) Support() (low, high float64) { return 0, 1 }

func (unitUniform) At(cost float64) (survival, density, slope float64) { return 1 - cost, 1, 0 }

func ExampleSolver() {
	var solver equilibrium.Solver
	solution, err := solver.Solve(equilibrium.Game{Types: []equilibrium.Type{
		{Bidders: 1, Cost: unitUniform{}, RiskAversion: 0.2},
		{Bidders: 1, Cost: unitUniform{}, RiskAversion: 0.8},
	}})
	if err != nil {
		fmt.Println(err)
		return
	}
	bold, _ := solution.Bid(0, 0.5)
	cautious, _ := solution.Bid(1, 0.5)
	fmt.Printf("%.4f %.4f, certified: %v\n", bold, cautious, solution.Regret() < 1e-4)
	// Output: 0.7191 0.5945, certified: true
}
