// Package buckettest serves an S3 bucket from memory, on loopback, for tests.
package buckettest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// Name is the bucket that every server has.
const Name = "lowbid-test"

// Env holds made-up credentials, which keep a test from finding its user's.
var Env = []string{
	"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test-secret", "AWS_SESSION_TOKEN=", "AWS_REGION=us-east-1",
}

var setEnv = sync.OnceFunc(func() {
	for _, setting := range Env {
		name, value, _ := strings.Cut(setting, "=")
		_ = os.Setenv(name, value) // the names are valid
	}
})

// Fault stands between the network and the store.
type Fault func(w http.ResponseWriter, request *http.Request, store http.Handler)

// Server is a store with one bucket.
type Server struct {
	// URL is its endpoint.
	URL   string
	fault atomic.Pointer[Fault]
}

// Start serves until the test ends, and puts Env into this process's environment.
func Start(t testing.TB) *Server {
	setEnv()
	backend := s3mem.New()
	if err := backend.CreateBucket(Name); err != nil {
		t.Fatal(err)
	}
	s, store := new(Server), gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if fault := s.fault.Load(); fault != nil && *fault != nil {
			(*fault)(w, request, store)
		} else {
			store.ServeHTTP(w, request)
		}
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

// Inject sends every later request through fault. Nil mends the store.
func (s *Server) Inject(fault Fault) { s.fault.Store(&fault) }

// Refuse answers as S3 does for an error.
func Refuse(w http.ResponseWriter, status int, code string) {
	w.Header().Set("Content-Type", "application/xml")
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%[1]s, as planned</Message></Error>", code)
}
