package node

import (
	"context"
	"crypto/tls"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// browse returns 0 if the request gets no answer.
func browse(t *testing.T, method, url, host string, credentials *tls.Config) (status int, page string) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	must(t, err)
	request.Host = host
	transport := &http.Transport{TLSClientConfig: credentials, DisableKeepAlives: true}
	response, err := (&http.Client{Transport: transport}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(text)
}

func TestTheWebPageIsReadOnlyAndShowsTextAsText(t *testing.T) {
	t.Parallel()
	web := freeAddress(t)
	address, _ := startCoordinator(t, CoordinatorOptions{Web: web})
	background(t, (&WorkerOptions{Connection: at(address), Name: "<b>worker</b>", Slots: 3}).Serve)
	c := dial(t, at(address))
	awaitWorkers(t, c, 1)
	startScript(t, c, "job", func(ctx context.Context, host task.Host) error {
		host.Report(task.Progress{Stage: "<b>sampling</b>", Done: 1, Total: 100})
		host.Report(task.Progress{Stage: "<b>sampling</b>", Done: 2, Total: 100, Note: "R-hat 1.020, ESS 77"})
		<-ctx.Done()
		return nil
	})
	if left := awaitStatus(t, c, "job", func(s Status) bool { return s.Left > 0 }).Left; left < 98*time.Second {
		t.Errorf("1%% took a second or more, and %v is left", left)
	}
	_, page := browse(t, http.MethodGet, "http://"+web, "localhost", nil)
	requireText(t, page, "&lt;b&gt;worker", "&lt;b&gt;sampling&lt;/b&gt; 2/100", "R-hat 1.020, ESS 77", "0 of 3 slots")
	if strings.Contains(page, "<b>") || strings.Contains(page, "//") {
		t.Errorf("the page has a user's markup, or a link to elsewhere:\n%s", page)
	}
	if status, _ := browse(t, http.MethodPost, "http://"+web, "", nil); status != http.StatusMethodNotAllowed {
		t.Errorf("a POST gets %d", status)
	}
	if status, _ := browse(t, http.MethodGet, "http://"+web, "elsewhere.invalid", nil); status != http.StatusForbidden {
		t.Errorf("another host's name gets %d", status)
	}
}

func TestTheWebPageIsForClients(t *testing.T) {
	t.Parallel()
	web, dir := freeAddress(t), t.TempDir()
	must(t, security.Create(dir, nil, time.Hour))
	startCoordinator(t, CoordinatorOptions{Web: web, TLS: filepath.Join(dir, "coordinator")})
	for role, want := range map[security.Role]int{security.Client: http.StatusOK, security.Worker: http.StatusForbidden} {
		credentials, err := security.Load(filepath.Join(dir, string(role)), role)
		must(t, err)
		if status, page := browse(t, http.MethodGet, "https://"+web, "", credentials); status != want {
			t.Errorf("a %s gets %d: %s", role, status, page)
		}
		credentials.Certificates = nil
		if status, _ := browse(t, http.MethodGet, "https://"+web, "", credentials); status != 0 {
			t.Errorf("no certificate gets %d", status)
		}
	}
}
