package manual

import (
	"reflect"
	"strings"
	"testing"
)

const checkout = "../../.."

func readPages(t *testing.T) []Page {
	t.Helper()
	pages, err := Read(checkout)
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

// parseFenced takes ~ for a backtick.
func parseFenced(text string) (Page, error) {
	return parse("page.md", strings.ReplaceAll(text, "~", "`"))
}

func TestParse(t *testing.T) {
	page, err := parseFenced("Use ~a~.\n<!-- not run ~make~, ~go test~: slow -->\n~~~sh\necho ~b~\n~~~\n<!-- output within 20% -->\n~~~text\n1\n~~~\n")
	want := []Block{
		{Line: 3, Language: "sh", Text: "echo `b`\n", NotRun: "slow", Prefixes: []string{"make", "go test"}},
		{Line: 7, Language: "text", Text: "1\n", Output: true, Tolerance: 0.2},
	}
	if err != nil || !reflect.DeepEqual(page.Blocks, want) || !reflect.DeepEqual(page.Spans(), []string{"a"}) {
		t.Errorf("got %+v, %v", page, err)
	}
	for _, text := range []string{"~~~sh\nopen", "~~~bash\n~~~", "~~~\n~~~", "<!-- not run -->\n~~~sh\n~~~", "<!-- not run: why -->\n\n~~~sh\n~~~"} {
		if _, err := parseFenced(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestCommands(t *testing.T) {
	got := Commands("a --where 'year>=2 0' \\\n  x=\"#\" >out 2>&1 & # b; c\nd 2 | e && f")
	if want := [][]string{{"a", "--where", "year>=2 0", "x=#"}, {"d", "2"}, {"e"}, {"f"}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}
