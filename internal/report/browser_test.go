package report

import (
	"cmp"
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// harness loads the report at a phone's and a desktop's width, and writes what
// the browser made of it into its own page.
const harness = `<!doctype html><iframe src="report.html" width="340"></iframe><iframe src="report.html" width="1280"></iframe><pre></pre>
<script>
onload = () => {
  document.querySelector("pre").textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    all("details").forEach(d => d.open = true);
    const box = element => element.getBoundingClientRect(), labels = all(".panels > svg > text");
    const overlap = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
    return {
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      scrolling: all(".scroll").filter(s => s.scrollWidth > s.clientWidth).length,
      foreign: all("script, img, iframe, object, link[rel=stylesheet]").length + frame.contentWindow.performance.getEntriesByType("resource").length,
      panels: all(".panels > svg").length,
      across: new Set([...page.querySelector(".of-3").children].map(svg => box(svg).left)).size,
      smallestText: Math.min(...labels.map(t => t.getAttribute("font-size") * box(t.parentNode).width / t.parentNode.viewBox.baseVal.width)),
      cutOff: labels.filter(t => box(t).left < box(t.parentNode).left - 2 || box(t).right > box(t.parentNode).right + 2).map(t => t.textContent),
      colliding: labels.filter(a => labels.some(b => a != b && overlap(box(a), box(b)))).map(t => t.textContent),
      deadLinks: all("nav a").filter(a => !page.getElementById(a.hash.slice(1))).length,
      caution: page.querySelector(".caution li").textContent,
    };
  }));
};
</script>`

// Set LOWBID_REPORT_DIR to keep the sample report and look at it.
func TestPageInChromium(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed")
	}
	folder := cmp.Or(os.Getenv("LOWBID_REPORT_DIR"), t.TempDir())
	document := sampleDocument()
	write(t, folder, document)
	page := filepath.Join(folder, "harness.html")
	if err := os.WriteFile(page, []byte(harness), 0o666); err != nil {
		t.Fatal(err)
	}
	profile, err := os.MkdirTemp("", "chromium") // not t.TempDir: its helpers may still write there after it exits
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(profile) }()
	dom, err := exec.CommandContext(t.Context(), browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files",
		"--user-data-dir="+profile, "--dump-dom", "file://"+page).Output()
	if err != nil {
		t.Fatal(err)
	}
	var views []struct {
		Title, Caution                               string
		Overflow, Foreign, Panels, Across, DeadLinks int
		Scrolling                                    int
		SmallestText                                 float64
		CutOff, Colliding                            []string
	}
	found := regexp.MustCompile(`(?s)<pre>(.*?)</pre>`).FindSubmatch(dom)
	if found == nil || json.Unmarshal([]byte(html.UnescapeString(string(found[1]))), &views) != nil || len(views) != 2 {
		t.Fatalf("the harness did not run:\n%s", dom)
	}
	for i, view := range views {
		for claim, holds := range map[string]bool{
			"keeps its title":                view.Title == document.Title,
			"shows the user's text as text":  view.Caution == TerminalText(hostile),
			"does not scroll sideways":       view.Overflow == 0,
			"has no table that does":         view.Scrolling == 0 || i > 0,
			"loads and runs nothing":         view.Foreign == 0,
			"has every panel":                view.Panels == 11,
			"stacks panels only when narrow": view.Across == []int{1, 3}[i],
			"has legible labels":             view.SmallestText >= 7.5,
			"has whole, separate labels":     len(view.CutOff)+len(view.Colliding) == 0,
			"has working contents":           view.DeadLinks == 0,
		} {
			if !holds {
				t.Errorf("want a %s page that %s, got %+v", []string{"narrow", "wide"}[i], claim, view)
			}
		}
	}
}
