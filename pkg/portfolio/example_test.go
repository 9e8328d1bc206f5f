package portfolio_test

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/pkg/portfolio"
)

// The bidder expects concrete to overrun and cones to underrun, and so puts its score on concrete.
func Example() {
	problem, err := portfolio.New([]portfolio.Item{
		{Quantity: 10, Expected: 12, Variance: 2, Cost: 8},  // concrete
		{Quantity: 20, Expected: 16, Variance: 1, Cost: 12}, // cones
	})
	if err != nil {
		panic(err)
	}
	const score, efficiency, riskAversion = 500, 1.5, 0.05
	bids := make([]float64, 2)
	solution, err := problem.Solve(score, efficiency, riskAversion, bids)
	if err != nil {
		panic(err)
	}
	fmt.Printf("unit bids %.2f, worth %.2f for certain\n", bids, solution.CertaintyEquivalent)
	// Output: unit bids [47.78 1.11], worth 87.98 for certain
}

// Mobilization has no risk, and would take the whole markup but for its cap.
func ExampleNewBounded() {
	problem, err := portfolio.NewBounded([]portfolio.Item{
		{Quantity: 1, Expected: 1, Cost: 100},              // mobilization
		{Quantity: 50, Expected: 50, Variance: 4, Cost: 8}, // concrete
	}, []float64{120, math.Inf(1)})
	if err != nil {
		panic(err)
	}
	bids := make([]float64, 2)
	if _, err := problem.Solve(570, 1, 0.05, bids); err != nil {
		panic(err)
	}
	fmt.Printf("unit bids %.2f\n", bids)
	// Output: unit bids [120.00 9.00]
}
