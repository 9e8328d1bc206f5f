package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// toy is a whole model that costs nothing to fit: the log of a bid over its
// estimate is normal, with a mean for each type.
var toy = &model.Model{
	Name: "toy", Summary: "Log-normal bids", Sampled: true,
	NewStudy:  func() model.Study { return &toyStudy{Means: "by-type"} },
	NewSolver: func() model.Solver { return &toySolver{Points: 3} },
	Headlines: []model.Headline{{Name: "sigma", Label: "Spread of bids", Format: report.Percent}, {Name: "mean", Label: "Mean"}},
	Alternatives: func(model.Study) []model.Alternative {
		return []model.Alternative{{Name: "common", Assumption: "the means", Settings: "means = 'common'"}}
	},
	Policies: []model.Policy{{
		Name: "discount", Summary: "Scale every bid", New: func() model.Counterfactual { return &toyDiscount{Grid: "0.8:1.2:0.1"} },
	}},
	Simulate: func(_ context.Context, file *settings.File, auctions int, seed uint64, row model.Row) error {
		var spec toySpec
		if err := file.Decode(&spec); err != nil {
			return err
		}
		row("auction", "bidder", "type", "bid", "estimate")
		for auction := range auctions {
			stream := random.New(seed, "toy", auction, 0)
			for k, name := range []string{"large", "small"} {
				row(auction+1, name+" firm", name, math.Round(1e5*math.Exp(spec.Gap*float64(k)+0.1*stream.NormFloat64()))/100, 1000)
			}
		}
		return nil
	},
	Truth: func(file *settings.File, _ model.Study) ([]model.Known, error) {
		var spec toySpec
		err := file.Decode(&spec)
		// The truth of sigma is wrong on purpose.
		return []model.Known{{Name: "mean[small]", Value: spec.Gap}, {Name: "sigma", Value: 0.12}}, err
	},
	// A prior this wide is as good as the toy's flat one.
	FromPrior: func(_ *settings.File, _ model.Study, stream *rand.Rand) ([]byte, error) {
		return fmt.Appendf(nil, "gap = %f", stream.NormFloat64()), nil
	},
	Demo: &model.Demo{Spec: "model = 'toy'\ngap = 0.2\n", Auctions: 40, Study: "chains = 3", Policy: "discount", PolicySettings: "grid = '0.9,1'"},
}

type toySpec struct {
	Gap float64 `toml:"gap"`
}

type toySolver struct {
	Points int     `toml:"points" json:"points"`
	Gap    float64 `json:"gap"`
}

func (s *toySolver) Solve(_ context.Context, file *settings.File) (model.Solution, error) {
	var spec toySpec
	err := file.Decode(&spec)
	return &toySolver{s.Points, spec.Gap}, err
}

func (s *toySolver) Print(w io.Writer) error {
	_, err := fmt.Fprintln(w, "gap", s.Gap)
	return err
}

type toyStudy struct {
	bids.Options
	Means string `toml:"means" choices:"by-type,common"`
}

// toyDensity's coordinates are log sigma and then the means.
type toyDensity struct {
	Types    []string
	Auctions []bids.Auction
}

func (s *toyStudy) Read(paths []string) (*model.Data, error) {
	return model.ReadBids(paths, &s.Options, bids.FirstPrice())
}

var toyPosterior = mcmc.Register("toy", func(input []byte) (mcmc.Model, error) {
	var d toyDensity
	return &d, codec.Decode(input, &d)
})

func (s *toyStudy) Fit(ctx context.Context, session model.Session) (document report.Document, _ error) {
	var data bids.Dataset
	if err := session.Data(&data); err != nil {
		return document, err
	}
	d := &toyDensity{data.Types, data.Auctions}
	if s.Means == "common" {
		d.Types = []string{"all"}
	}
	result, err := session.Sample(ctx, "posterior", toyPosterior, codec.Encode(d))
	if err != nil {
		return document, err
	}
	var ids []string
	for _, auction := range d.Auctions {
		ids = append(ids, auction.ID)
	}
	draws := result.Thin(400)
	document.Findings = []string{"Bids of " + d.Types[0] + " firms are log-normal."}
	return document, errors.Join(session.WritePosterior(result), session.WriteCosts(toyCosts(d.Auctions, draws)), session.WriteLogLikelihood(ids, len(result.Chains), len(draws),
		func(draw, unit int) float64 { return d.logLikelihood(d.Auctions[unit], draws[draw].Position, nil) }))
}

func (d *toyDensity) Start() []float64                { return make([]float64, 1+len(d.Types)) }
func (d *toyDensity) LogPrior(_, _ []float64) float64 { return 0 }
func (d *toyDensity) Blocks() int                     { return len(d.Auctions) }

func (d *toyDensity) Quantities(x, out []float64) {
	copy(out, x)
	out[0] = math.Exp(x[0])
}

func (d *toyDensity) Names() []string {
	names := []string{"sigma"}
	for _, name := range d.Types {
		names = append(names, "mean["+name+"]")
	}
	return names
}

func (d *toyDensity) Block(index int, _ []float64) (mcmc.Block, error) {
	return func(x, grad []float64) (float64, error) { return d.logLikelihood(d.Auctions[index], x, grad), nil }, nil
}

func (d *toyDensity) logLikelihood(auction bids.Auction, x, grad []float64) (sum float64) {
	for _, bid := range auction.Bids {
		k, precision := 1+bid.Type%len(d.Types), math.Exp(-2*x[0])
		gap := math.Log(bid.Amount/auction.Estimate) - x[k]
		sum -= x[0] + gap*gap*precision/2
		if grad != nil {
			grad[0] += gap*gap*precision - 1
			grad[k] += gap * precision
		}
	}
	return sum
}

type toyDiscount struct {
	Grid model.Range `toml:"grid"`
}

type toyGridInput struct {
	Draws   []mcmc.Draw
	Factors []float64
}

var toyGrid = grid.Register("toy", func(encoded []byte) (grid.Func, error) {
	var input toyGridInput
	return func(_ context.Context, draw, first int, cells []grid.Cell) error {
		for i := range cells {
			factor := input.Factors[first+i]
			if cells[i].Outcomes[0] = factor * math.Exp(input.Draws[draw].Position[1]); factor < 0 {
				cells[i].Err = errors.New("a price cannot be negative")
			}
		}
		return nil
	}, codec.Decode(encoded, &input)
})

func (p *toyDiscount) Run(ctx context.Context, session model.Session) (_ model.Table, document report.Document, _ error) {
	factors, err := p.Grid.Values()
	if err != nil {
		return model.Table{}, document, err
	}
	posterior, err := session.Posterior("posterior")
	if err != nil {
		return model.Table{}, document, err
	}
	var data bids.Dataset
	if err := session.Data(&data); err != nil {
		return model.Table{}, document, err
	}
	if other := session.Scenario().Other; other != nil {
		data = bids.Dataset{}
		if err := other(&data); err != nil {
			return model.Table{}, document, err
		}
	}
	q := &policy.Question[float64]{Frame: policy.Frame{
		Title: "A discount", Keys: []string{"value"}, Choice: true, NoAward: policy.AlwaysAwarded,
		Outcomes: []policy.Outcome{{Name: "payment", Label: "payment", Format: report.Percent}}, Unit: "of the estimate",
		Findings: func(c *policy.Comparison) []string {
			return []string{fmt.Sprintf("Scale bids by %v.", c.Settings[c.Cheapest()].Keys[0])}
		},
	}}
	for _, auction := range data.Auctions {
		q.IDs = append(q.IDs, auction.ID)
	}
	if q.Auctions, err = policy.Pick(session, q.IDs); err != nil {
		return model.Table{}, document, err
	}
	for _, factor := range append([]float64{1}, factors...) {
		q.Add(factor, policy.Setting{Keys: []any{factor}, Label: fmt.Sprint("bids times ", factor)})
	}
	q.Evaluate = func(ctx context.Context, request policy.Request[float64]) (policy.Cells, error) {
		input := toyGridInput{posterior.Thin(100), request.Rules}
		plan := grid.Plan{Draws: len(input.Draws), Settings: len(input.Factors), Outcomes: 1}
		cells, err := session.Grid(ctx, request.Step, toyGrid, plan, codec.Encode(input))
		payment := func(draw, rule, auction int) float64 {
			return cells.At(draw, rule, 0) * data.Auctions[q.Auctions[auction]].Estimate
		}
		return policy.Cells{Draws: plan.Draws, Mean: cells.At, Payment: payment, Total: func(draw, rule int) (sum float64) {
			for auction := range q.Auctions {
				sum += payment(draw, rule, auction)
			}
			return sum
		}}, err
	}
	return policy.Ask(ctx, session, q)
}

type toyOutput struct {
	code           int
	stdout, stderr string
}

func runToy(ctx context.Context, command string) toyOutput {
	var stdout, stderr bytes.Buffer
	code := execute(ctx, newRootOf([]*model.Model{toy}), strings.Fields(command), &stdout, &stderr)
	return toyOutput{code, stdout.String(), stderr.String()}
}

// expectToy runs a command line, and fails unless it exits with code.
func expectToy(t *testing.T, code int, command string) toyOutput {
	t.Helper()
	out := runToy(t.Context(), command)
	if out.code != code {
		t.Fatalf("%s: exit %d, want %d\n%s%s", command, out.code, code, out.stdout, out.stderr)
	}
	return out
}

// enterToyFolder moves to a new folder with spec.toml and bids.csv.
func enterToyFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", toy.Demo.Spec)
	expectToy(t, 0, "simulate spec.toml --auctions 30 --out bids.csv")
}

func putFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func requireText(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Fatalf("%q is not in:\n%.3000s", want, text)
		}
	}
}

func requireSameResults(t *testing.T, a, b string) {
	t.Helper()
	for _, name := range []string{"/summary.csv", "/draws/chain-1.csv", "/draws/chain-2.csv"} {
		if fileText(t, a+name) != fileText(t, b+name) {
			t.Fatalf("%s differs between %s and %s", name, a, b)
		}
	}
}
