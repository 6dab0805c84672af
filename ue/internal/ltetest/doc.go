// Package ltetest tests LTE as a whole: modems, the eNB and the core, with
// nothing above IP. The tests play the users, a server, the P-CSCF and a faulty
// eNB. They live under ue because they drive the modem directly.
package ltetest
