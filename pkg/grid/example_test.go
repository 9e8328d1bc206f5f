package grid_test

import (
	"context"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Draw d has d+2 bidders with uniform costs, and setting s a reserve price of (s+1)/4.
var awards = grid.Register("example/awards", func([]byte) (grid.Func, error) {
	return func(_ context.Context, draw, first int, cells []grid.Cell) error {
		for i := range cells {
			reserve := float64(first+i+1) / 4
			cells[i].Outcomes[0] = 1 - math.Pow(1-reserve, float64(draw+2))
		}
		return nil
	}, nil
})

// The chance of an award at each reserve price. The host here stands in for a coordinator.
func Example() {
	var host tasktest.Host
	plan := grid.Plan{Draws: 2, Settings: 3, Outcomes: 1}
	if err := host.RunJob(context.Background(), string(awards), plan.Encode(), nil); err != nil {
		fmt.Println(err)
		return
	}
	cells, err := grid.Read(host.Snapshot)
	if err != nil {
		fmt.Println(err)
		return
	}
	for setting := range plan.Settings {
		fmt.Println(cells.Outcome(setting, 0))
	}
	// Output:
	// [0.4375 0.578125]
	// [0.75 0.875]
	// [0.9375 0.984375]
}
