package cli

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
)

const inspectedBids = "Project,Vendor,Amount,Estimate,Class\n1,a,50,55,x\n1,b,600,55,\"y\x1b[2J\"\n1,a,50,55,x\n2,a,70,80,x\n"

func TestInspectShowsHowFilesAreRead(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "bids.csv", inspectedBids)
	var stdout, stderr strings.Builder
	if code := execute(t.Context(), newRoot(), strings.Fields("inspect bids.csv --type class --dropped"), &stdout, &stderr); code != 0 {
		t.Fatalf("exit %d: %s", code, &stderr)
	}
	requireText(t, strings.Join(strings.Fields(stdout.String()), " "),
		"Read 4 bids in 2 auctions", "Kept 2 bids in 1 auction.", "Amount bid number name 50", "Class type text setting x", `y\u001b[2J`,
		"bids.csv:4 1 duplicate row", "bids.csv:5 2 single bid", `a third of the estimate: 1, first in auction "1" (bids.csv, line 3)`)
	if code := execute(t.Context(), newRoot(), strings.Fields("inspect bids.csv --bid Class"), &stdout, &stderr); code != 2 {
		t.Errorf("exit %d for a bid that is no number", code)
	}
}

func TestInspectCountsStandardInputAsRead(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "bids.csv", inspectedBids)
	file, err := os.Open("bids.csv")
	if err != nil {
		t.Fatal(err)
	}
	original := os.Stdin
	os.Stdin = file
	t.Cleanup(func() { os.Stdin, _ = original, file.Close() })
	var stdout, stderr strings.Builder
	code := execute(t.Context(), newRoot(), strings.Fields("inspect - --json"), &stdout, &stderr)
	var got map[string]any
	if err := json.Unmarshal([]byte(stdout.String()), &got); err != nil || code != 0 || got["rows"] != 4.0 || got["auctions"] != 2.0 || got["bids"] != 4.0 {
		t.Errorf("exit %d, %v: %s%s", code, err, &stdout, &stderr)
	}
}
