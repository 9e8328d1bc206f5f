package model

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/report"
)

// Predictor is a Study that can say what lettings will come in at.
type Predictor interface {
	// ReadLettings is like OtherReader.ReadOther, for lettings that may have no bids or bidders yet.
	ReadLettings(paths []string, fitted func(target any) error) (*Data, error)
	// Predict is a script of steps, like Study.Fit. The lettings are the Other of its session's Scenario.
	// It must not look at their bids' amounts.
	Predict(ctx context.Context, session Session) (*Prediction, error)
}

// Prediction is draws of each letting's lowest bid.
type Prediction struct {
	IDs []string
	// LowBid is in money, given that somebody bids, or NaN if it could not be computed. Within a draw all
	// lettings share the parameters, so a sum over them is a draw of their total.
	LowBid func(draw, letting int) float64
	Draws  int
	// Notes say in sentences where the bidders came from.
	Notes    []string
	Warnings report.Warnings
}
