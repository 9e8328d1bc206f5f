package model

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Session is a run, as a fit or a counterfactual sees it. It is not safe for
// concurrent use. A script returns any error that it gets from its session.
//
// A step's name is unique within its script, and is made of letters, digits and
// hyphens. Encode inputs with package codec: a step is done again if its input's bytes change.
type Session interface {
	// Study returns the fit's settings, of the type that Model.NewStudy gave.
	Study() Study
	Seed() uint64
	// Data decodes Data.Clean, which the run keeps, into target.
	Data(target any) error
	// Scenario returns the user's choice of auctions for a policy.
	Scenario() Scenario

	// Sampler returns the user's sampler settings, without the seed.
	Sampler() mcmc.Settings
	// Sample draws from a model with the user's sampler settings. It adds the
	// report's section on convergence, and its warnings. The step is Extendable.
	Sample(ctx context.Context, step string, kind mcmc.Kind, input []byte) (*mcmc.Result, error)
	// Posterior returns what a Sample step of the fit drew.
	Posterior(step string) (*mcmc.Result, error)
	// Grid computes a grid, and adds a warning if cells failed. The result is
	// read from the disk as it is used, and is valid until the script returns.
	Grid(ctx context.Context, step string, kind grid.Kind, plan grid.Plan, input []byte) (*grid.Result, error)
	// Replicates returns the value of --bootstrap.
	Replicates() int
	// Bootstrap carries out a plan, whose Seed and Replicates are usually the
	// session's. It adds a warning if replicates failed. More replicates extend
	// the step. The result lasts as long as a Grid's.
	Bootstrap(ctx context.Context, step string, kind bootstrap.Kind, plan bootstrap.Plan, input []byte) (*bootstrap.Result, error)
	// Run runs a job of any other kind. Its snapshot is read-only.
	Run(ctx context.Context, step Step) (task.Snapshot, error)

	// WritePosterior writes draws/chain-N.csv and summary.csv.
	WritePosterior(result *mcmc.Result) error
	// WriteEstimates writes summary.csv for a bootstrapped fit.
	WriteEstimates(estimates []Estimate) error
	// WriteLogLikelihood writes the file that `compare` reads. The draws come
	// chain after chain, as from Result.Thin. So that fits can be compared, a
	// unit's density is that of its data in their own money.
	WriteLogLikelihood(units []string, chains, draws int, at func(draw, unit int) float64) error
	// WriteDropped lists in dropped.csv, with Data.Dropped, the rows that the fit itself set aside.
	WriteDropped(rows []bids.Dropped) error
	// WriteCosts writes costs.csv, and the winners' markups under each draw.
	WriteCosts(costs Costs) error
	// WriteCSV writes any other table. The first row is the header.
	WriteCSV(name string, write func(row Row) error) error

	// Save keeps a value for the counterfactuals to Load.
	Save(name string, value any) error
	Load(name string, target any) error
}

// Estimate is a row of summary.csv.
type Estimate struct {
	Name string
	bootstrap.Summary
}

// Step is one job of a script.
type Step struct {
	Name string
	// Kind is the name given to task.RegisterJob.
	Kind            string
	Settings, Input []byte
	// Extendable makes a job with new settings go on from its old snapshot and
	// its first input. Any other job starts afresh when either changes.
	Extendable bool
}
