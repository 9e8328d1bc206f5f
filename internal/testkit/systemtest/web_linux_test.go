//go:build system

package systemtest

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestSystemTheWebPageInABrowser(t *testing.T) {
	const markup = `<img src=x onerror="document.title='run'"><script>document.title='run'</script>`
	c, web := newSite(t, logisticStudy(t), 1), freeAddress()
	c.coordinatorFlags = []string{"--web", web}
	c.startCoordinator(0)
	c.start(t, append([]string{"worker", "--slots", "1", "--name", markup}, c.flags()...)...)
	c.awaitWorkers(1)
	c.startFit(t, newRun(t), slices.Concat(endless, c.flags(), []string{"--detach"})...).expect(0, "")
	eventually(t, "diagnostics", func() bool {
		job := c.job()
		return job.Left > 0 && strings.Contains(job.Steps[0].Progress.Note, "R-hat")
	})
	// No name resolves, so the browser can reach nothing but this page.
	page := tool("chromium").run(t, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
		"--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir="+t.TempDir(), "--dump-dom", "http://"+web+"/?paused")
	for _, want := range []string{
		"<title>lowbid cluster</title>", "<td>fit/posterior</td>", `R-hat [0-9.]+, ESS [0-9]+`, "<progress ",
		`<td>&lt;img src=x .*&lt;/script&gt;</td>`,
	} {
		if !regexp.MustCompile(want).MatchString(page) {
			t.Errorf("the browser's page lacks %s:\n%s", want, page)
		}
	}
	if strings.Contains(page, "<img") || strings.Contains(page, "<script") {
		t.Errorf("a worker's name became part of the page:\n%s", page)
	}
}
