package node

import (
	"bytes"
	"context"
	"crypto/tls"
	_ "embed"
	"html/template"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

//go:embed web.html
var webSource string

// The template escapes all text. The page has no script, and webPolicy would allow none.
var webPage = template.Must(template.New("").Funcs(template.FuncMap{
	"rate":  RateText,
	"clock": func(moment time.Time) string { return moment.UTC().Format("2006-01-02 15:04 UTC") },
	"gist": func(text string) string {
		first, _, _ := strings.Cut(text, "\n")
		return first
	},
}).Parse(webSource))

const webPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// webView is what the page shows.
type webView struct {
	Overview
	Rows            []Row
	Leading, Paused bool
	Slots, Busy     int
	Now             time.Time
}

// webHandler serves the read-only page of a coordinator.
type webHandler struct {
	jobs pb.JobServiceClient
	// loopbackOnly refuses other host names, by which a foreign page could read this one.
	loopbackOnly bool
}

// serveWeb serves the page, under the same rules as any listener, until stop is called.
func serveWeb(listener net.Listener, c *coordinator.Coordinator, credentials *tls.Config, log *slog.Logger) (stop func()) {
	conn := inproc.New()
	c.Register(conn)
	address := listener.Addr().String()
	routes := http.NewServeMux()
	routes.Handle("GET /{$}", &webHandler{
		jobs:         pb.NewJobServiceClient(conn),
		loopbackOnly: credentials == nil && security.CheckAddress(address, false, false) == nil,
	})
	log.Info("serving the web page", "address", address)
	return serveHTTP(listener, routes, credentials, log)
}

func (h *webHandler) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	host := net.JoinHostPort((&url.URL{Host: request.Host}).Hostname(), "0")
	if h.loopbackOnly && security.CheckAddress(host, false, false) != nil {
		http.Error(w, "open this page as localhost or 127.0.0.1", http.StatusForbidden)
		return
	}
	if request.TLS != nil && !security.IsClient(*request.TLS) {
		http.Error(w, "this page needs a client's credentials", http.StatusForbidden)
		return
	}
	ctx, cancel := context.WithTimeout(request.Context(), probeTimeout)
	defer cancel()
	answer, err := h.jobs.Overview(ctx, &pb.OverviewRequest{})
	view := webView{Overview: overviewOf(answer), Leading: err == nil, Paused: request.URL.Query().Has("paused"), Now: time.Now()}
	// Those that run come first, and then the newest.
	slices.Reverse(view.Jobs)
	ended := slices.DeleteFunc(slices.Clone(view.Jobs), func(job Status) bool { return job.Phase == Running })
	view.Jobs = append(slices.DeleteFunc(view.Jobs, func(job Status) bool { return job.Phase != Running }), ended...)
	view.Rows = Rows(view.Jobs)
	for _, worker := range view.Workers {
		view.Slots, view.Busy = view.Slots+worker.Slots, view.Busy+worker.Busy
	}
	var page bytes.Buffer
	if err := webPage.Execute(&page, view); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", webPolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(page.Bytes()) // the browser may have left
}
