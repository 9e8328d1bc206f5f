package versus

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTableJudgesRecordedRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows")
	t.Setenv(RowsVariable, path)
	Record(t, Row{Work: "time", Baseline: "a", Unit: CPUSeconds, Ours: 2e-6, Theirs: 0.012345, Target: 300})
	Record(t, Row{Work: "rate", Baseline: "b", Unit: ESSPerCoreSecond, Ours: 8, Theirs: 2, Target: 5})
	t.Run("missing", func(t *testing.T) {
		Need(t, Row{Work: "none", Baseline: "c"}, "some-package", filepath.Join(t.TempDir(), "absent"))
		t.Error("a missing baseline was not skipped")
	})
	rows, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	table, err := Table(strings.NewReader(string(rows)))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"| time | a | 2 µs CPU | 12.3 ms CPU | | | 6170× | 300× | met |",
		"| rate | b | 8 ESS/core-s | 2 ESS/core-s | | | 4× | 5× | NOT MET |",
		"| none | c | | | | | | | missing: apt-get install some-package |",
	} {
		if !strings.Contains(strings.Join(strings.Fields(table), " "), want) {
			t.Errorf("no line %q in\n%s", want, table)
		}
	}
}
