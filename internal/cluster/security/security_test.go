package security

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestOnlyLoopbackIsAllowedInTheClear(t *testing.T) {
	for address, loopback := range map[string]bool{
		"127.0.0.1:1": true, "127.3.2.1:1": true, "[::1]:1": true, "localhost:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "localhost.example:1": false,
	} {
		if err := CheckAddress(address, false, false); (err == nil) != loopback {
			t.Errorf("%s: %v", address, err)
		}
		if err := errors.Join(CheckAddress(address, true, false), CheckAddress(address, false, true)); err != nil {
			t.Errorf("%s with TLS or --insecure: %v", address, err)
		}
	}
	if CheckAddress("localhost", true, true) == nil {
		t.Error("an address without a port passed")
	}
}

func TestCredentials(t *testing.T) {
	dir, expired := t.TempDir(), t.TempDir()
	if err := errors.Join(Create(dir, nil, time.Hour), Create(expired, nil, -time.Minute)); err != nil {
		t.Fatal(err)
	}
	if err := Create(dir, nil, time.Hour); !errors.Is(err, ErrExists) {
		t.Errorf("creating twice: %v", err)
	}
	for _, role := range []Role{Coordinator, Worker, Client, Etcd, EtcdClient} {
		if _, err := Load(filepath.Join(dir, string(role)), role); err != nil {
			t.Error(err)
		}
		if key, err := os.Stat(filepath.Join(dir, string(role), keyFile)); err != nil || key.Mode()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("others can read the key of %s: %v", role, err)
		}
	}
	if etcd, err := LoadEtcd(filepath.Join(dir, "etcd")); err != nil || !slices.Equal(etcd.Certificates[0].Leaf.DNSNames, []string{"localhost"}) {
		t.Errorf("etcd's certificate must name real hosts only: %v", err)
	}
	for folder, reason := range map[string]string{
		dir: `the "client" folder`, filepath.Join(dir, "worker"): "not of a client", filepath.Join(expired, "client"): "expired",
	} {
		if _, err := Load(folder, Client); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
}
