package trustee_test

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"testing"

	"golang.org/x/mod/sumdb/tlog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

// A mock is an opener that holds the log's key, and logs and offers whatever a test likes.
type mock struct {
	aeev1.UnimplementedAuditServiceServer
	aeev1.UnimplementedTrusteeServiceServer
	key  *merklelog.Key
	addr string

	mu     sync.Mutex
	origin string
	logs   map[string][][]byte
	orders []*aeev1.Order
	// onShare, if set, runs when a share arrives, and may refuse it.
	onShare func(*aeev1.SubmitShareRequest) error
	// onListed, if set, runs once, when an order has just been listed.
	onListed func()

	polls, leavesRead int
	shares            map[string][]byte // by order ID
	withheld          map[string]string
	cosigned          []byte
}

func startMock(t *testing.T, kit *devpki.Kit, key *merklelog.Key) *mock {
	m := &mock{key: key, origin: key.Name(), logs: map[string][][]byte{}, shares: map[string][]byte{}, withheld: map[string]string{}}
	oneAtATime := func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		m.mu.Lock()
		defer m.mu.Unlock()
		return handle(ctx, request)
	}
	server := grpc.NewServer(grpc.UnaryInterceptor(oneAtATime), grpc.Creds(credentials.NewTLS(&tls.Config{
		Certificates: []tls.Certificate{must.Get(devpki.Load(kit.Path("opener/server"))).TLS()},
		ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: kit.OpenerStaff.Pool(),
	})))
	aeev1.RegisterAuditServiceServer(server, m)
	aeev1.RegisterTrusteeServiceServer(server, m)
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	m.addr = listener.Addr().String()
	go server.Serve(listener) //nolint:errcheck // it ends with the test
	t.Cleanup(server.Stop)
	return m
}

// do runs f between two calls.
func (m *mock) do(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

func root(leaves [][]byte) tlog.Hash {
	switch len(leaves) {
	case 0:
		return must.Get(tlog.TreeHash(0, nil))
	case 1:
		return tlog.RecordHash(leaves[0])
	}
	k := 1
	for 2*k < len(leaves) {
		k *= 2
	}
	return tlog.NodeHash(root(leaves[:k]), root(leaves[k:]))
}

func (m *mock) sign() []byte {
	leaves := m.logs[m.origin]
	return must.Get(m.key.Sign(merklelog.Checkpoint{Origin: m.origin, Tree: tlog.Tree{N: int64(len(leaves)), Hash: root(leaves)}}))
}

func (m *mock) GetCheckpoint(context.Context, *aeev1.GetCheckpointRequest) (*aeev1.GetCheckpointResponse, error) {
	return &aeev1.GetCheckpointResponse{Checkpoint: m.sign()}, nil
}

func (m *mock) ListLogEntries(_ context.Context, req *aeev1.ListLogEntriesRequest) (*aeev1.ListLogEntriesResponse, error) {
	leaves := m.logs[req.GetOrigin()]
	leaves = slices.Clone(leaves[min(len(leaves), int(req.GetStartIndex())):])
	m.leavesRead += len(leaves)
	return &aeev1.ListLogEntriesResponse{Entries: leaves}, nil
}

// ListOrders gives each order a page of its own.
func (m *mock) ListOrders(_ context.Context, req *aeev1.ListOrdersRequest) (*aeev1.ListOrdersResponse, error) {
	resp, page := new(aeev1.ListOrdersResponse), len(req.GetPageToken())
	if page == 0 {
		m.polls++
	}
	if page < len(m.orders) && m.shares[string(m.orders[page].GetId())] == nil {
		resp.Orders = append(resp.Orders, proto.CloneOf(m.orders[page]))
		if listed := m.onListed; listed != nil {
			m.onListed = nil
			listed()
		}
	}
	if page+1 < len(m.orders) {
		resp.NextPageToken = req.GetPageToken() + "+"
	}
	return resp, nil
}

func (m *mock) SubmitShare(_ context.Context, req *aeev1.SubmitShareRequest) (*aeev1.SubmitShareResponse, error) {
	if m.onShare != nil {
		if err := m.onShare(req); err != nil {
			return nil, err
		}
	}
	m.shares[string(req.GetOrderId())] = req.GetShare()
	return new(aeev1.SubmitShareResponse), nil
}

func (m *mock) WithholdShare(_ context.Context, req *aeev1.WithholdShareRequest) (*aeev1.WithholdShareResponse, error) {
	m.withheld[string(req.GetOrderId())] = req.GetReason()
	return new(aeev1.WithholdShareResponse), nil
}

func (m *mock) SubmitCosignature(_ context.Context, req *aeev1.SubmitCosignatureRequest) (*aeev1.SubmitCosignatureResponse, error) {
	m.cosigned = req.GetCheckpoint()
	return new(aeev1.SubmitCosignatureResponse), nil
}
