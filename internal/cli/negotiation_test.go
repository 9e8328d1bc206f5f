package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model/negotiation"
)

func TestNegotiationFromSimulationToPolicies(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "spec.toml", negotiation.Model.Demo.Spec)
	expectLowbid(t, 0, "simulate spec.toml --auctions 600 --out contracts.csv")
	requireText(t, expectLowbid(t, 0, "inspect contracts.csv").stdout, "Read 600 contracts", "project: service", "market: crowded")
	requireText(t, expectLowbid(t, 2, "inspect contracts.csv --reserve r").stderr, "--reserve does not apply to contracts")
	requireText(t, expectLowbid(t, 2, "fit negotiation contracts.csv --where offers=1 --out few").stderr,
		"step 4 (search costs) needs 10 solicited contracts with several offers and has 0")

	const fit = "fit negotiation contracts.csv --share-points 20 --starts 3 "
	expectLowbid(t, 0, fit+"--bootstrap 4 --workers 2 --out whole")
	expectLowbid(t, 0, fit+"--bootstrap 2 --workers 1 --out extended")
	expectLowbid(t, 0, "resume extended --bootstrap 4")
	for _, name := range []string{"/summary.csv", "/costs.csv"} {
		if fileText(t, "whole"+name) != fileText(t, "extended"+name) {
			t.Errorf("%s depends on the workers or on how the bootstrap was cut", name)
		}
	}
	// The attributes keep their scopes through the run folder.
	if summary := fileText(t, "whole/summary.csv"); !strings.Contains(summary, "intensity[crowded]") || strings.Contains(summary, "log_low_cost[crowded]") {
		t.Errorf("the market attribute has the wrong effects:\n%s", summary)
	}
	for _, policy := range negotiation.Model.Policies {
		requireText(t, expectLowbid(t, 0, "counterfactual whole "+policy.Name).stdout, "bids per contract")
		table := fileText(t, "whole/counterfactuals/"+policy.Name+".csv")
		requireText(t, table, "value,setting,payment,", "bids_change_q97.5", "search_cost_q2.5", "solicitation_cost_q2.5", "status quo")
		if strings.Contains(table, ",,") {
			t.Errorf("%s has empty cells:\n%s", policy.Name, table)
		}
	}
	// The same contracts, picked from the fit's or read from a file in which their attribute is constant.
	lines := strings.SplitAfter(fileText(t, "contracts.csv"), "\n")
	service := slices.Index(strings.Split(lines[0], ","), "project_service")
	putFile(t, "services.csv", strings.Join(slices.DeleteFunc(lines, func(line string) bool {
		return line == "" || strings.Split(line, ",")[service] == "0"
	}), ""))
	expectLowbid(t, 0, "counterfactual whole search-cost --name picked --where project_service=1")
	expectLowbid(t, 0, "counterfactual whole search-cost --name other --data services.csv")
	picked := fileText(t, "whole/counterfactuals/picked.csv")
	if picked != fileText(t, "whole/counterfactuals/other.csv") || picked == fileText(t, "whole/counterfactuals/search-cost.csv") {
		t.Errorf("--where and --data must agree, and differ from the whole sample:\n%s", picked)
	}
	requireText(t, fileText(t, "whole/summary.csv"), "cost_objective")
	requireText(t, expectLowbid(t, 2, "counterfactual whole low-cost-share --grid 2").stderr, "must lie from 0.01 to 0.99")
}

func TestNegotiationSaysWhyThePublishedDownloadIsTooSmall(t *testing.T) {
	path := filepath.Join("..", "..", "..", "shared", "data", "usaspending")
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the USAspending data are not at %s", path)
	}
	requireText(t, expectLowbid(t, 0, "inspect "+path).stdout, "Read 300 awards from 626 transactions")
	requireText(t, expectLowbid(t, 2, "fit negotiation "+path+" --out "+t.TempDir()).stderr,
		"step 2 (the share of low-cost sellers) needs 10 contracts that are not firm-fixed-price and has 0", `143 for "the base award is not in the data"`)
}
