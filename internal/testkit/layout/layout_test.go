package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/lowbid-project/lowbid"

// rows are the product's parts. A package imports from its own row and those below it.
var rows = [][]string{
	{"cmd", "examples"},
	{"."},
	{"internal/cli"},
	{"internal/run"},
	{"internal/node"},
	{"coordinator", "worker"},
	{"internal/cluster", "proto"},
	{"internal/model"},
	{"internal/data"},
	{"internal/report"},
	{"pkg"},
	{"internal/job"},
	{"pkg/task"},
	{"internal/num"},
	{"internal/base"},
}

// sharedByModels are the folders of internal/model that hold no model.
var sharedByModels = []string{"", "policy", "sealed", "auctionspec"}

func within(pkg string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") })
}

// rowOf returns the last row that holds a package, or -1.
func rowOf(pkg string) int {
	for row, folders := range slices.Backward(rows) {
		if within(pkg, folders...) {
			return row
		}
	}
	return -1
}

// modelOf names the model to which a package belongs, if any.
func modelOf(pkg string) string {
	rest, inModels := strings.CutPrefix(pkg+"/", "internal/model/")
	if name, _, _ := strings.Cut(rest, "/"); inModels && !slices.Contains(sharedByModels, name) {
		return name
	}
	return ""
}

// fault says what is wrong with an import, if anything. Paths start from the module's root.
func fault(from, to string) string {
	cluster := []string{"internal/node", "coordinator", "worker", "internal/cluster", "proto"}
	switch {
	case within(from, "internal/testkit", "bench"):
		return ""
	case rowOf(from) < 0:
		return "its folder has no place in the layout"
	case within(to, "internal/testkit"):
		return "only tests and benchmarks may import the test kit"
	case within(from, cluster...) && within(to, "internal/model", "internal/data"):
		return "the cluster knows nothing of auctions"
	case within(to, "google.golang.org/grpc", "go.etcd.io") && rowOf(from) >= rowOf("internal/model"):
		return "nothing below the cluster knows of gRPC or etcd"
	case rowOf(to) >= 0 && rowOf(to) < rowOf(from):
		return "imports point down the layout"
	case modelOf(to) != "" && modelOf(to) != modelOf(from) && from != "internal/cli":
		return "only the list of models imports a model"
	case within(from, "internal/model") && slices.Contains(strings.Split(from, "/"), "maths") &&
		(within(to, "internal/report", "internal/base/settings", "internal/model/policy") || to == "internal/model"):
		return "a model's mathematics is apart from its study"
	}
	return ""
}

func TestImportsPointOneWay(t *testing.T) {
	root, imports := os.DirFS("../../.."), 0
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "dist", "deploy", "clients"}, name) || entry.Name() == "testdata":
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			to := strings.Trim(spec.Path.Value, `"`)
			if rest, own := strings.CutPrefix(to, module); own {
				to = path.Clean("./" + rest)
				imports++
			}
			if why := fault(path.Dir(name), to); why != "" {
				t.Errorf("%s imports %s, but %s", name, to, why)
			}
		}
		return nil
	})
	if err != nil || imports < 100 {
		t.Fatalf("%d imports were checked: %v", imports, err)
	}
}

func TestEachRuleRefusesSomething(t *testing.T) {
	for _, pair := range [][2]string{
		{"internal/num/dist", "pkg/task"}, {"pkg/task", "pkg/grid"}, {"internal/odd", "fmt"}, {"worker", "internal/model"},
		{"internal/run", "internal/testkit/check"}, {"pkg/mcmc", "google.golang.org/grpc/codes"},
		{"internal/model/entry", "internal/model/firstprice/maths"}, {"internal/model/sealed", "internal/model/entry"},
		{"internal/model/entry/maths", "internal/report"}, {"internal/model/scaling/maths", "internal/base/settings"},
	} {
		if fault(pair[0], pair[1]) == "" {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}
