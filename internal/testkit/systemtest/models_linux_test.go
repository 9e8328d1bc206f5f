//go:build system

package systemtest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"golang.org/x/sync/errgroup"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/testkit/buckettest"
)

// startRadosgw runs a real S3 store with one bucket, and returns its endpoint.
func startRadosgw(t *testing.T) string {
	for _, setting := range buckettest.Env {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
	// A test's own folder has too long a name for Ceph's sockets.
	dir, err := os.MkdirTemp(scratch, "ceph")
	must(t, err)
	address := freeAddress()
	tool("unshare").start(t, "--pid", "--mount-proc", "--kill-child", "bash", "testdata/radosgw.sh", dir, address, freeAddress()).
		awaitLog("radosgw is ready")
	client, err := minio.New(address, &minio.Options{Creds: credentials.NewEnvAWS()})
	must(t, err)
	must(t, client.MakeBucket(t.Context(), buckettest.Name, minio.MakeBucketOptions{}))
	return "http://" + address
}

// wholeStudies has a small study of each model, with two policies.
var wholeStudies = []struct {
	spec, auctions, fit string
	policies            [2]string
}{
	{"first-price", "24", "first-price --terms 2 --chains 2 --warmup 30 --draws 20",
		[2]string{"reserve --grid 0.8 --draws 5", "second-price --draws 5"}},
	{"nonparametric", "100", "nonparametric --bootstrap 20", [2]string{"optimal", "second-price"}},
	{"entry", "130", "entry --starts 1 --moments 2 --bootstrap 2",
		[2]string{"preference --type small --grid 0.1 --project 3 --draws 1", "preference --type small --grid 0.2 --project 3 --draws 1 --name more"}},
	{"scaling", "20", "scaling --components 0 --chains 2 --warmup 40 --draws 20 --quantity-draws 3 --bootstrap 6",
		[2]string{"lump-sum --entry fixed --draws 1", "lump-sum --entry fixed --draws 2 --name again"}},
	{"negotiation-small", "300", "negotiation --share-points 10 --outcome-points 2 --bootstrap 2",
		[2]string{"search-cost --grid 0.5", "search-cost --grid 0.8 --name more"}},
}

func TestSystemWholeStudiesSurviveKillsAtRandomMoments(t *testing.T) {
	endpoint := startRadosgw(t)
	for i, whole := range wholeStudies {
		t.Run(whole.spec, func(t *testing.T) {
			s, data := study{program: lowbid(t)}.checkpointingOften(), filepath.Join(t.TempDir(), "data.csv")
			s.run(t, "simulate", filepath.Join(root, "examples/specs", whole.spec+".toml"), "--auctions", whole.auctions, "--out", data)
			s.fit = append(strings.Fields("fit "+whole.fit), data, "--policy", whole.policies[0], "--policy", whole.policies[1])
			want := s.fittedAsRun(t)
			if tables, _ := filepath.Glob(filepath.Join(want, "counterfactuals", "*.csv")); len(tables) < 2 {
				t.Fatalf("the policies gave %v", tables)
			}
			sameFiles(t, want, newSite(t, s, 1).detachAndKill(uint64(i), *kills))
			sameFiles(t, want, newSite(t, s, 1).inBucket(endpoint).detachAndKill(uint64(100+i), *kills))
			if whole.spec == "first-price" { // each takeover costs a lease's time
				c := newSite(t, s, 2)
				c.coordinatorFlags = startEtcd(t, 1, "http").flags()
				sameFiles(t, want, c.inBucket(endpoint).detachAndKill(200, max(2, *kills/5)))
			}
		})
	}
}

func TestSystemARealBucket(t *testing.T) {
	endpoint := startRadosgw(t)
	open := func(bucket string) datadir.Dir {
		dir, err := datadir.Open("s3://"+bucket+"/a prefix+/é", endpoint)
		must(t, err)
		return dir
	}
	dir := open(buckettest.Name)
	id, err := dir.NewFolder()
	must(t, err)
	const files = 1010 // more than a page
	var writers errgroup.Group
	writers.SetLimit(8)
	for i := range files {
		writers.Go(func() error {
			_, err := dir.Folder(id).Write(fmt.Append(nil, i))
			return err
		})
	}
	must(t, writers.Wait())
	if left, err := dir.Leftovers(map[datadir.ID][]datadir.ID{id: nil}); len(left) != files {
		t.Errorf("the listing has %d files: %v", len(left), err)
	}
	must(t, dir.Folder(id).Remove())
	if has, err := dir.HasJobs(); has || err != nil {
		t.Errorf("files are left: %v", err)
	}

	// Coordinators that start together agree on an id.
	ids := make([]datadir.ID, 8)
	for i := range ids {
		writers.Go(func() (err error) {
			ids[i], err = dir.Claim(datadir.NewID())
			return err
		})
	}
	if must(t, writers.Wait()); len(slices.Compact(slices.Clone(ids))) != 1 {
		t.Errorf("the claims gave %v", ids)
	}

	_, absent := open("no-such-bucket").HasJobs()
	t.Setenv("AWS_SECRET_ACCESS_KEY", "wrong")
	_, denied := open(buckettest.Name).HasJobs()
	for remedy, err := range map[string]error{"create the bucket": absent, "AWS_SECRET_ACCESS_KEY": denied} {
		if !strings.Contains(fmt.Sprint(err), remedy) {
			t.Errorf("got %v, want %q", err, remedy)
		}
	}
}
