package node

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/pflag"
)

func bindMetrics(flags *pflag.FlagSet, address *string) {
	flags.StringVar(address, "metrics", "", "`HOST:PORT` on which to serve Prometheus metrics at /metrics (default: none)")
}

// serveMetrics serves a new registry, under the same rules as any listener,
// until stop is called. With no address the registry is nil.
func serveMetrics(ctx context.Context, address string, credentials *tls.Config, insecure bool, log *slog.Logger) (_ prometheus.Registerer, stop func(), _ error) {
	if address == "" {
		return nil, func() {}, nil
	}
	listener, err := listen(ctx, "--metrics", address, credentials, insecure)
	if err != nil {
		return nil, nil, err
	}
	log.Info("serving metrics", "address", listener.Addr().String())
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	return registry, serveHTTP(listener, routes, credentials, log), nil
}

func serveHTTP(listener net.Listener, routes http.Handler, credentials *tls.Config, log *slog.Logger) (stop func()) {
	if credentials != nil {
		listener = tls.NewListener(listener, credentials)
	}
	server := &http.Server{
		Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	go func() { _ = server.Serve(listener) }() // it returns when it is closed
	return func() { _ = server.Close() }
}
