package model

import "github.com/lowbid-project/lowbid/internal/num/sample"

// Scenario says on which auctions a policy is evaluated, and how its results are broken down.
// Package policy applies it, so a model needs only Other.
type Scenario struct {
	// Name is the stem of the policy's files. It is the policy's own unless the user gave another.
	Name string
	// Other, unless nil, decodes the auctions that take the place of the fit's: what OtherReader read.
	Other func(target any) error
	// Picks reports whether an auction is wanted. If it is nil, all are.
	Picks func(id string) bool
	// By, unless empty, names a breakdown into Groups, among which Group gives an auction's place.
	By     string
	Groups []string
	Group  func(id string) int
	// Observed returns what was paid for an auction, or NaN, and its number of bids. It may be nil.
	Observed func(id string) (paid float64, bids int)
}

// OtherReader is a Study whose policies can be evaluated on other auctions than the fit's.
type OtherReader interface {
	// ReadOther reads them with the fit's settings, which it leaves as they are. fitted decodes the fit's own data.
	ReadOther(paths []string, fitted func(target any) error) (*Data, error)
}

// Advice is the one setting that a policy's results lead with, and its effect in money.
type Advice struct {
	// Row is the setting's place in the policy's table, and Label its name in a sentence.
	Row   int
	Label string
	// Choice means that the settings are the buyer's to choose from, and Better that this one beats the status quo.
	Choice, Better bool
	// Total is the modelled payment under the status quo, summed over the Auctions, and Change the setting's effect on it.
	Total, Change sample.Summary
	Auctions      int
	// Sale means that the payment is received.
	Sale bool
}
