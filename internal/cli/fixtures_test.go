package cli

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation"
)

var newFixture = flag.String("new-fixture", "", "store a run of each model, in the present format, in this folder")

// fixture is the recipe of a stored run.
type fixture struct {
	name string
	// spec is the text of a spec, or the name of an example.
	spec     string
	auctions int
	// fit follows `fit`, policy follows `counterfactual RUN`, and extension follows `resume RUN`.
	fit, policy, extension string
	// stopAt, unless empty, is the stage of sampling at which the fit is interrupted.
	stopAt string
	// since, if above 1, is the first format that has such a run.
	since int
}

const smallScalingSpec = `model = "scaling"
bidders = 6
entry_cost = 0.5
ceiling = 1.5
efficiency = { family = "lognormal", mu = 0.1, sigma = 0.12, low = 0.77, high = 1.58 }
risk_aversion = 2e-4
firms = 8
cost_noise = 0.05
projects = { items = 10, catalogue = 30, value = 10000, mean = [1, 0.02, 0.1], log_sd = [-1.6, -0.05, 0.1] }
`

var fixtures = []fixture{
	{
		name: "first-price", spec: "first-price.toml", auctions: 24, fit: "first-price --terms 2 --chains 2 --warmup 30 --draws 20",
		policy: "reserve --grid 0.8 --draws 5", extension: "--draws 25",
	},
	{
		name: "first-price-interrupted", spec: "first-price.toml", auctions: 24, fit: "first-price --terms 2 --chains 2 --warmup 30 --draws 1000000",
		policy: "reserve --grid 0.8 --draws 5", stopAt: "sampling",
	},
	{name: "nonparametric", spec: "nonparametric.toml", auctions: 40, fit: "nonparametric --bootstrap 3", policy: "optimal", extension: "--bootstrap 4"},
	{
		name: "entry", spec: "entry.toml", auctions: 130, fit: "entry --starts 1 --moments 2 --bootstrap 2",
		policy: "preference --type small --grid 0.1 --project 3 --draws 1", extension: "--bootstrap 3",
	},
	{
		name: "scaling", spec: smallScalingSpec, auctions: 25, fit: "scaling --components 0 --chains 2 --warmup 40 --draws 20 --quantity-draws 3 --bootstrap 6",
		policy: "lump-sum --entry fixed --draws 2", extension: "--bootstrap 9",
	},
	{
		name: "negotiation", spec: negotiation.Model.Demo.Spec, auctions: 300, fit: "negotiation --share-points 10 --outcome-points 2 --bootstrap 2",
		policy: "search-cost --grid 0.5", extension: "--bootstrap 3",
	},
	{
		name: "first-price-population", spec: "first-price.toml", auctions: 24, since: 2,
		fit:    "first-price --outliers 0 --terms 2 --sampler population --population 32 --draws 16",
		policy: "relet --grid 0.8 --draws 3", extension: "--draws 32",
	},
	{
		name: "nonparametric-factor", spec: "nonparametric-no-reserve.toml", auctions: 60, since: 2,
		fit: "nonparametric --common-factor always --bootstrap 3", policy: "second-price", extension: "--bootstrap 4",
	},
	{
		name: "scaling-anchored", spec: smallScalingSpec, auctions: 25, since: 2,
		fit:    "scaling --final-quantity none --risk-aversion 5e-5 --quantity-draws 3 --bootstrap 6",
		policy: "lump-sum --entry fixed --draws 2", extension: "--bootstrap 9",
	},
	{
		name: "entry-bayes", spec: "entry.toml", auctions: 110, since: 2,
		fit:    "entry --method bayes --terms 4 --sampler nuts --chains 2 --warmup 3 --draws 5",
		policy: "preference --type small --grid 0.1 --project 3 --draws 2", extension: "--draws 7",
	},
	{
		name: "first-price-real", spec: "first-price-market.toml", auctions: 28, since: 2,
		fit:    "first-price --terms 3 --chains 2 --warmup 30 --draws 20",
		policy: "extra-bidder --draws 4", extension: "--draws 30",
	},
	{name: "toy", spec: toy.Demo.Spec, auctions: 30, fit: "toy --chains 2 --warmup 20 --draws 20", policy: "discount", extension: "--draws 40"},
	{
		name: "toy-warming-up", spec: toy.Demo.Spec, auctions: 30, fit: "toy --chains 2 --warmup 10000 --draws 20 --placement shards",
		policy: "discount", stopAt: "warming up",
	},
}

func (f fixture) isToy() bool { return strings.HasPrefix(f.fit, "toy") }

func (f fixture) expect(t *testing.T, code int, command string) toyOutput {
	t.Helper()
	if f.isToy() {
		return expectToy(t, code, command)
	}
	return expectLowbid(t, code, command)
}

func (f fixture) root() *cobra.Command {
	if f.isToy() {
		return newRootOf([]*model.Model{toy})
	}
	return newRoot()
}

func writeFixtures(t *testing.T, dir string) {
	dir, _ = filepath.Abs(dir)
	for _, f := range fixtures {
		if !t.Run("write/"+f.name, func(t *testing.T) { f.write(t, filepath.Join(dir, f.name)) }) {
			t.FailNow()
		}
	}
}

func (f fixture) write(t *testing.T, dir string) {
	if strings.HasSuffix(f.spec, ".toml") {
		f.spec = fileText(t, "../../examples/specs/"+f.spec)
	}
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", f.spec)
	f.expect(t, 0, fmt.Sprint("simulate spec.toml --out bids.csv --auctions ", f.auctions))
	if fit := "fit " + f.fit + " bids.csv --workers 1 --out run"; f.stopAt == "" {
		f.expect(t, 0, fit)
		f.expect(t, 0, "counterfactual run "+f.policy)
	} else {
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		if code := execute(ctx, f.root(), strings.Fields(fit), io.Discard, tripwire{"posterior: " + f.stopAt, interrupt}); code != 4 {
			t.Fatalf("%s: exit %d", fit, code)
		}
		// The stage may have begun for one chain only.
		for limit := 100; f.stopAt == "sampling" && !strings.Contains(f.expect(t, 0, "summary run --json").stdout, `"rhat"`); limit += 100 {
			f.expect(t, 4, fmt.Sprintf("resume run --workers 1 --max-time %dms", limit))
		}
	}
	here, _ := os.Getwd()
	putFile(t, "run/study.toml", strings.ReplaceAll(fileText(t, "run/study.toml"), here, ".."))
	for _, stale := range []string{"run/report.html", "run/figures", "run/tables", "run/log_likelihood.csv", dir} {
		if err := os.RemoveAll(stale); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.CopyFS(dir, os.DirFS("run")); err != nil {
		t.Fatal(err)
	}
}

// tripwire is a writer that calls trip when it is given some text.
type tripwire struct {
	text string
	trip func()
}

func (w tripwire) Write(p []byte) (int, error) {
	if strings.Contains(string(p), w.text) {
		w.trip()
	}
	return len(p), nil
}
