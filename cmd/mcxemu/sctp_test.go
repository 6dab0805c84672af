package main

import (
	"os"
	"testing"

	"github.com/ishidawataru/sctp"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func needKernel(t *testing.T) {
	if os.Getenv("MCXEMU_TEST_KERNEL") == "" {
		t.Skip("needs a kernel with SCTP; .ci/run sets MCXEMU_TEST_KERNEL=1 in one")
	}
}

// TestKernelStreams plays eNBs that offer few or many streams, and reads from
// the kernel on which stream and with which PPID each answer came.
func TestKernelStreams(t *testing.T) {
	needKernel(t)
	core := startServe(t, t.TempDir(), `serve: {s1: "127.0.0.1:0", virtual_enb: false}`)
	addr, err := sctp.ResolveSCTPAddr("sctp4", core.listeners["S1"])
	if err != nil {
		t.Fatal(err)
	}
	plmn := config.Default().PLMN
	for offered, ueStream := range map[uint16]uint16{1: 0, 2: 1, 10: 8} {
		conn, err := sctp.DialSCTPExt("sctp4", nil, addr, sctp.InitMsg{NumOstreams: offered, MaxInstreams: offered})
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO)
		exchange := func(m s1ap.Message, wantStream uint16) {
			pdu, _ := s1ap.Encode(m)
			_, _ = conn.SCTPWrite(pdu, &sctp.SndRcvInfo{PPID: 18})
			if _, info, err := conn.SCTPRead(make([]byte, 1000)); err != nil || info.PPID != 18 || info.Stream != wantStream {
				t.Errorf("%s with %d streams: answer %+v, %v; want stream %d", s1ap.Name(m), offered, info, err, wantStream)
			}
		}
		exchange(&s1ap.S1SetupRequest{
			ENB:          s1ap.GlobalENBID{PLMN: plmn, ID: uint32(offered)},
			SupportedTAs: []s1ap.SupportedTA{{TAC: 1, PLMNs: []ident.PLMN{plmn}}},
		}, 0)
		// The MME knows no such UE, and says so on that UE's stream.
		exchange(&s1ap.UEContextReleaseRequest{UEIDs: s1ap.UEIDs{MMEID: 7, ENBID: 1}, Cause: s1ap.CauseUnspecified}, ueStream)
		_ = conn.Close()
	}
}
