// On-off sources into one multiplexer, on ns-3's scheduler and DropTailQueue alone: there are no
// nodes, devices or protocols, and no statistics but two counts. A cell costs two events.
//
// Arguments: sources, seconds, line bit/s, load, buffer, mean on seconds, mean off seconds.
// Prints the cells sent, the cells lost, and the processor seconds that the run took.

#include <ns3/core-module.h>
#include <ns3/drop-tail-queue.h>
#include <ns3/packet.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

using namespace ns3;

constexpr int CELL_BYTES = 53;

struct Multiplexer {
  Ptr<DropTailQueue<Packet>> queue = CreateObject<DropTailQueue<Packet>>();
  Time service;
  long sent = 0, lost = 0;

  // The cell being sent stays in the queue, so that the buffer counts it.
  void Arrive() {
    sent++;
    if (!queue->Enqueue(Create<Packet>(CELL_BYTES))) {
      lost++;
    } else if (queue->GetNPackets() == 1) {
      Simulator::Schedule(service, &Multiplexer::Depart, this);
    }
  }

  void Depart() {
    queue->Dequeue();
    if (!queue->IsEmpty()) Simulator::Schedule(service, &Multiplexer::Depart, this);
  }
};

// The cell clock runs only while the source is on.
struct Source {
  Multiplexer* multiplexer;
  Ptr<ExponentialRandomVariable> random;
  double on_s, off_s;
  Time gap, on_left;

  Time Period(double mean_s) { return Seconds(random->GetValue(mean_s, 0)); }

  void ScheduleNext(Time wait) {
    on_left -= gap;
    while (on_left.IsNegative()) {
      wait += Period(off_s);
      on_left += Period(on_s);
    }
    Simulator::Schedule(wait, &Source::Send, this);
  }

  void Send() {
    multiplexer->Arrive();
    ScheduleNext(gap);
  }
};

int main(int count, char** arguments) {
  if (count != 8) return 2;
  auto number = [&](int index) { return std::atof(arguments[index]); };
  double line_bps = number(3), on_s = number(6), off_s = number(7);
  std::vector<Source> sources(number(1));
  double peak_bps = number(4) * line_bps / sources.size() * (on_s + off_s) / on_s;

  Multiplexer multiplexer;
  multiplexer.service = Seconds(8 * CELL_BYTES / line_bps);
  multiplexer.queue->SetMaxSize(QueueSize(PACKETS, number(5)));
  Time gap = Seconds(8 * CELL_BYTES / peak_bps);
  for (Source& source : sources) {
    source = {&multiplexer, CreateObject<ExponentialRandomVariable>(), on_s, off_s, gap, Time(0)};
    source.ScheduleNext(source.Period(on_s));
  }

  std::clock_t start = std::clock();
  Simulator::Stop(Seconds(number(2)));
  Simulator::Run();
  double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
  std::printf("%ld %ld %f\n", multiplexer.sent, multiplexer.lost, seconds);
  Simulator::Destroy();
}
