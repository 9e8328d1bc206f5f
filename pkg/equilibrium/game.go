// Package equilibrium solves first-price procurement auctions among bidders who
// differ in cost distribution, risk aversion and bid preference.
//
// The lowest score, bid/(1 + preference), wins and is paid its bid. The solver
// follows the curve of (score, each type's cost at that score) against the sum
// of the costs, so no type is a benchmark and a type may stand still.
// docs/equilibrium.md gives the equations and the method.
//
// Inside, top.go sets the ends of that curve, stage.go has its equations, and
// newton.go, sweep.go and mesh.go solve them from a start that cold.go finds.
// gap.go, exit.go and levels.go place jumps in the bids, and warp.go deals with
// heavy tails. regret.go and identities.go certify a solution, and adjoint.go
// differentiates it.
package equilibrium

import (
	"errors"
	"fmt"
)

// Distribution is a continuous distribution of costs.
type Distribution interface {
	// Support returns the finite interval inside which the density is positive.
	Support() (low, high float64)
	// At returns, for a cost in the support, the chance of a higher cost, the
	// density and the density's derivative.
	At(cost float64) (survival, density, slope float64)
}

// Type is a group of bidders who are alike.
type Type struct {
	Bidders int
	Cost    Distribution
	// RiskAversion is η in the utility profit^(1−η), with 0 ≤ η < 1.
	RiskAversion float64
	// Preference ranks this type's bids at bid/(1 + Preference).
	Preference float64
	// Utility, unless nil, takes the place of RiskAversion and Preference, which
	// must be 0. Such a game has no gradient.
	Utility Utility
	// Reserve, if positive, is a reserve for this type alone, beside the game's.
	Reserve float64
}

// Game is one auction. A type without bidders takes no part.
type Game struct {
	Types []Type
	// Reserve caps the bid that is paid, if HasReserve is set. A bidder with a
	// higher cost stays out, and its rivals do not learn that.
	Reserve    float64
	HasReserve bool
}

// ErrNotSolved is wrapped by the error of a solve that did not converge.
var ErrNotSolved = errors.New("no equilibrium was found")

const maxTypes = 64 // the bits of a typeSet

// typeSet has one bit for each type.
type typeSet uint64

func only(k int) typeSet         { return 1 << (k & 63) }
func (s typeSet) has(k int) bool { return s&only(k) != 0 }

// Validate returns an error that names the first setting out of range.
func (g Game) Validate() error {
	if len(g.Types) > maxTypes {
		return fmt.Errorf("the game has %d types; at most %d are supported", len(g.Types), maxTypes)
	}
	bidders, capped := 0, g.HasReserve
	for k, t := range g.Types {
		if err := t.validate(); err != nil {
			return fmt.Errorf("type %d: %w", k+1, err)
		}
		bidders += t.Bidders
		capped = capped || t.Bidders > 0 && t.Reserve > 0 && finite(t.Reserve)
	}
	switch {
	case g.HasReserve && !finite(g.Reserve):
		return fmt.Errorf("the reserve is %v; give a finite number", g.Reserve)
	case bidders == 0:
		return errors.New("the game has no bidders")
	case bidders == 1 && !capped:
		return errors.New("a lone bidder would ask any price; add a bidder or set a reserve")
	}
	return nil
}

func (t Type) validate() error {
	switch {
	case t.Bidders < 0:
		return fmt.Errorf("the number of bidders is %d; it cannot be negative", t.Bidders)
	case t.Cost == nil:
		return errors.New("it has no cost distribution")
	case !(t.RiskAversion >= 0 && t.RiskAversion < 1):
		return fmt.Errorf("risk aversion is %v; it must be at least 0 and below 1", t.RiskAversion)
	case t.Utility != nil && (t.RiskAversion != 0 || t.Preference != 0):
		return errors.New("a type with its own utility can have neither risk aversion nor a preference")
	case !(t.Preference > -1) || !finite(t.Preference):
		return fmt.Errorf("the preference is %v; it must be above -1 (0.05 is 5%%)", t.Preference)
	}
	if low, high := t.Cost.Support(); !(low < high) || !finite(high-low) {
		return fmt.Errorf("costs run from %v to %v; they need a finite interval", low, high)
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
