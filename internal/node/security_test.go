package node

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

type credentialsDir string

func newCredentials(t *testing.T) credentialsDir {
	dir := t.TempDir()
	must(t, security.Create(dir, nil, time.Hour))
	return credentialsDir(dir)
}

func (d credentialsDir) of(role security.Role) string { return filepath.Join(string(d), string(role)) }

func (d credentialsDir) load(t *testing.T, role security.Role) *tls.Config {
	config, err := security.Load(d.of(role), role)
	must(t, err)
	return config
}

// callAll calls every method of a service with an empty message.
func callAll(t *testing.T, address string, credentials *tls.Config, service *grpc.ServiceDesc) map[string]codes.Code {
	f := &finder{tls: credentials}
	defer f.close()
	conn, err := f.dial(address)
	must(t, err)
	answers := map[string]codes.Code{}
	call := func(method string) {
		answers[method] = status.Code(conn.Invoke(t.Context(), "/"+service.ServiceName+"/"+method, new(emptypb.Empty), new(emptypb.Empty)))
	}
	for _, method := range service.Methods {
		call(method.MethodName)
	}
	for _, method := range service.Streams {
		call(method.StreamName)
	}
	return answers
}

func TestOnlyTheRightCredentialsAreServed(t *testing.T) {
	t.Parallel()
	ours, theirs := newCredentials(t), newCredentials(t)
	metrics := freeAddress(t)
	address, _ := startCoordinator(t, CoordinatorOptions{TLS: ours.of(security.Coordinator), Metrics: metrics})
	background(t, (&WorkerOptions{Connection: Connection{Coordinators: []string{address}, TLS: ours.of(security.Worker)}}).Serve)
	c := dial(t, Connection{Coordinators: []string{address}, TLS: ours.of(security.Client)})
	submit(t, c, "job", small)
	finish(t, c, "job", small)

	// Each of these trusts the coordinator, so that it is the coordinator that refuses.
	showing := func(other *tls.Config) *tls.Config {
		config := ours.load(t, security.Client)
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			if other == nil {
				return new(tls.Certificate), nil
			}
			return &other.Certificates[0], nil
		}
		return config
	}
	jobs, workers := &pb.JobService_ServiceDesc, &pb.WorkerService_ServiceDesc
	for name, caller := range map[string]struct {
		credentials *tls.Config
		closed      []*grpc.ServiceDesc
		want        codes.Code
	}{
		"no TLS":                   {nil, []*grpc.ServiceDesc{jobs, workers}, codes.Unavailable},
		"no certificate":           {showing(nil), []*grpc.ServiceDesc{jobs, workers}, codes.Unavailable},
		"another cluster's client": {showing(theirs.load(t, security.Client)), []*grpc.ServiceDesc{jobs}, codes.Unavailable},
		"another cluster's worker": {showing(theirs.load(t, security.Worker)), []*grpc.ServiceDesc{workers}, codes.Unavailable},
		"etcd's client":            {showing(ours.load(t, security.EtcdClient)), []*grpc.ServiceDesc{jobs, workers}, codes.Unavailable},
		"a worker":                 {ours.load(t, security.Worker), []*grpc.ServiceDesc{jobs}, codes.PermissionDenied},
		"a client":                 {ours.load(t, security.Client), []*grpc.ServiceDesc{workers}, codes.PermissionDenied},
	} {
		for _, service := range caller.closed {
			for method, got := range callAll(t, address, caller.credentials, service) {
				if got != caller.want {
					t.Errorf("%s calling %s: %v, want %v", name, method, got, caller.want)
				}
			}
		}
	}
	if got := callAll(t, address, ours.load(t, security.Client), jobs); got["Overview"] != codes.OK || got["Fetch"] != codes.NotFound {
		t.Errorf("the same calls by a client: %v", got)
	}

	if text, err := scrape(t, "https://"+metrics, ours.load(t, security.Client)); !strings.Contains(text, "lowbid_leader 1") {
		t.Errorf("metrics with a certificate: %v", err)
	}
	if _, err := scrape(t, "https://"+metrics, showing(nil)); err == nil {
		t.Error("metrics were served without a certificate")
	}

	stranger := Connection{Coordinators: []string{address}, TLS: theirs.of(security.Client)}
	_, dialErr := stranger.Dial(t.Context())
	stranger.TLS = theirs.of(security.Worker)
	for _, err := range []error{dialErr, (&WorkerOptions{Connection: stranger}).Serve(t.Context(), quiet)} {
		if !errors.Is(err, errCredentials) {
			t.Errorf("with another cluster's credentials: %v", err)
		}
	}
}

func scrape(t *testing.T, url string, credentials *tls.Config) (string, error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url+"/metrics", nil)
	must(t, err)
	response, err := (&http.Client{Transport: &http.Transport{TLSClientConfig: credentials, DisableKeepAlives: true}}).Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return string(text), err
}

func TestListenersBeyondLoopbackNeedTLS(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // should a guard fail, nothing stays up
	for _, err := range []error{
		(&CoordinatorOptions{Listen: ":0", DataDir: t.TempDir()}).Serve(ctx, quiet),
		(&CoordinatorOptions{Listen: "127.0.0.1:0", Metrics: ":0", DataDir: t.TempDir()}).Serve(ctx, quiet),
		(&CoordinatorOptions{Listen: "127.0.0.1:0", Web: ":0", DataDir: t.TempDir()}).Serve(ctx, quiet),
		(&CoordinatorOptions{DataDir: "s3://bucket", S3Endpoint: "http://store.invalid"}).check(),
		(&WorkerOptions{Connection: at(freeAddress(t)), Metrics: ":0"}).Serve(ctx, quiet),
	} {
		if !usage.Is(err) || !strings.Contains(err.Error(), "--insecure") {
			t.Errorf("got %v", err)
		}
	}
}

// A worker that breaks the protocol is dropped, and its work goes to another.
func TestWrongRepliesAreNotAccepted(t *testing.T) {
	t.Parallel()
	address, _ := startCoordinator(t, CoordinatorOptions{})
	c, f := dial(t, at(address)), new(finder)
	defer f.close()
	conn, err := f.dial(address)
	must(t, err)
	overview, err := c.Overview(t.Context())
	must(t, err)
	greet := func(version, arithmetic string) pb.WorkerService_SessionClient {
		stream, err := pb.NewWorkerServiceClient(conn).Session(t.Context())
		must(t, err)
		must(t, stream.Send(&pb.SessionRequest{Hello: &pb.Hello{Name: "odd", Slots: 1, Version: version, Arithmetic: arithmetic}}))
		return stream
	}
	for reason, stream := range map[string]pb.WorkerService_SessionClient{
		"is version v0.0.1": greet("v0.0.1", overview.Arithmetic), "computes other bits": greet(overview.Version, "other"),
	} {
		if _, err := stream.Recv(); status.Code(err) != codes.FailedPrecondition || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}

	settings := testjob.Settings{Steps: 2, Blocks: 1}
	submit(t, c, "job", settings)
	for reason, reply := range map[string]func(parcel uint64) *pb.Reply{
		"does not hold": func(id uint64) *pb.Reply {
			return &pb.Reply{Parcel: id + 1, Results: [][]byte{{1}}, ElapsedNanos: []int64{1}}
		},
		"0 results": func(id uint64) *pb.Reply { return &pb.Reply{Parcel: id} },
		"2 results": func(id uint64) *pb.Reply {
			return &pb.Reply{Parcel: id, Results: [][]byte{{1}, {2}}, ElapsedNanos: []int64{1, 1}}
		},
	} {
		stream := greet(overview.Version, overview.Arithmetic)
		message, err := stream.Recv()
		for ; err == nil; message, err = stream.Recv() {
			for _, parcel := range message.GetParcels() {
				must(t, stream.Send(&pb.SessionRequest{Reply: reply(parcel.GetId())}))
			}
		}
		if !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
	startWorker(t, 1, address)
	finish(t, c, "job", settings)
}
