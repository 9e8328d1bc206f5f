package exact

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Forecast is a maths.Forecast under posterior draws. Data has the same design.
type Forecast struct {
	maths.Forecast
	Data *Data
}

// ForecastJob evaluates a Forecast.
var ForecastJob = grid.Register("entry/exact-forecast", func(encoded []byte) (grid.Func, error) {
	f := new(Forecast)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		w, err := f.Data.NewWorld(f.Draws[draw], f.Design.AllProjects())
		if err == nil {
			err = f.Fill(draw, cells[0].Outcomes, w.letInLogs)
		}
		cells[0].Err = err
		return nil
	}, codec.Decode(encoded, f)
})

// letInLogs is Let for each group's log bids, which it sorts.
func (w *World) letInLogs(place int, rng *rand.Rand) ([][2][]float64, error) {
	lettings, err := w.Let(place, rng)
	all := make([][2][]float64, len(lettings))
	for i, letting := range lettings {
		for k, amounts := range letting.Bids {
			for _, amount := range sample.Sorted(amounts) {
				all[i][k] = append(all[i][k], math.Log(amount))
			}
		}
	}
	return all, err
}
