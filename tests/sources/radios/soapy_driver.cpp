// An emulated radio for SoapySDR, registered as "player". It plays a recording in a loop, or a carrier that it can be
// tuned across. Its arguments:
//   file, format, scale   the recording, and the native format and full scale to claim for it
//   carrier               in place of a file: a tone at this frequency, at half of full scale
//   overflow, lose        report an overflow at this sample, and lose this many
//   quietly               lose them with no report, as LimeSDR and Pluto do
//   stamps                give time stamps
//   echo                  run at 2.5M or 10M only, and claim any rate that it is told, at first 3M, as Airspy does
//   untuned               claim a frequency of 0 until it is tuned
//   stages                have gain stages, antennas and bandwidths
//   mute                  give nothing from this sample on
//   fail                  give a stream error at this sample
//   log                   a file that is told of each setting
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <cmath>
#include <cstring>
#include <fstream>
#include <iterator>
#include <map>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs;
using SoapySDR::Stream;
constexpr long long MTU = 4096;

class Player : public SoapySDR::Device {
    Kwargs args;
    std::string recording, format, streamed;
    std::ofstream log;
    double rate = 1e6, center = 100e6, previous = 100e6;
    std::map<std::string, double> gains;
    long long position = 0, retuned = 0;
    Clock::time_point began;

    double number(const char *key, double otherwise = -1) const {
        return args.count(key) ? std::stod(args.at(key)) : otherwise;
    }

    double true_rate() const { return args.count("echo") && rate != 2.5e6 ? 10e6 : rate; }

    void synthesise(void *out, long long count) const {
        const double rate = true_rate(), scale = number("scale", 32768);
        const bool floats = streamed == "CF32";
        // Samples that were queued before a retune keep the old frequency.
        const double offset = number("carrier") - (position < retuned + 2 * MTU ? previous : center);
        const double amplitude = std::abs(offset) < rate / 2 ? 0.5 : 0;
        for (long long n = 0; n < 2 * count; n++) {
            const double value = amplitude * std::cos(2 * M_PI * offset / rate * (position + n / 2) - n % 2 * M_PI / 2);
            if (floats) static_cast<float *>(out)[n] = value;
            else static_cast<short *>(out)[n] = std::lround(value * scale);
        }
    }

public:
    explicit Player(const Kwargs &given) : args(given), format(args.count("format") ? args["format"] : "CS16") {
        std::ifstream file(args["file"], std::ios::binary);
        recording.assign(std::istreambuf_iterator<char>(file), {});
        log.open(args["log"]);
        log.precision(12);
        if (args.count("echo")) rate = 3e6;
        if (args.count("untuned")) center = 0;
    }
    ~Player() override { log << "closed" << std::endl; }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    std::string getNativeStreamFormat(int, size_t, double &scale) const override {
        scale = number("scale", 32768);
        return format;
    }
    void setSampleRate(int, size_t, double wanted) override {
        if (wanted > 20e6) throw std::runtime_error("rate out of\nrange");
        rate = 1000 * std::round(wanted / 1000);
    }
    double getSampleRate(int, size_t) const override { return rate; }
    void setFrequency(int, size_t, double wanted, const Kwargs &) override {
        previous = position ? center : wanted;
        center = wanted;
        retuned = position;
    }
    double getFrequency(int, size_t) const override { return center; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 1766e6}}; }
    bool hasFrequencyCorrection(int, size_t) const override { return true; }
    void setFrequencyCorrection(int, size_t, double ppm) override { log << "ppm " << ppm << std::endl; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { log << "agc " << automatic << std::endl; }
    std::vector<std::string> listGains(int, size_t) const override {
        if (args.count("stages")) return {"LNA", "VGA"};
        return {"TUNER"};
    }
    SoapySDR::Range getGainRange(int, size_t, const std::string &) const override { return {0, 49.6}; }
    void setGain(int, size_t, const std::string &stage, double gain) override {
        gains[stage] = stage == "LNA" ? 8 * std::floor(gain / 8) : gain;
        log << (stage == "TUNER" ? "gain" : stage) << " " << gain << std::endl;
    }
    double getGain(int, size_t, const std::string &stage) const override {
        return gains.count(stage) ? gains.at(stage) : 0;
    }
    std::vector<std::string> listAntennas(int, size_t) const override {
        if (args.count("stages")) return {"LNAH", "LNAW"};
        return {};
    }
    void setAntenna(int, size_t, const std::string &name) override { log << "antenna " << name << std::endl; }
    std::vector<double> listBandwidths(int, size_t) const override {
        if (args.count("stages")) return {1.75e6, 2.5e6};
        return {};
    }
    void setBandwidth(int, size_t, double width) override { log << "bandwidth " << width << std::endl; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        if (args.count("echo")) return {{10e6, 10e6}, {2.5e6, 2.5e6}};
        return {{1e3, 20e6}};
    }
    SoapySDR::ArgInfoList getSettingInfo() const override {
        SoapySDR::ArgInfoList settings(2);
        settings[0].key = "iq_swap";
        settings[1].key = "biastee";
        return settings;
    }
    void writeSetting(const std::string &key, const std::string &value) override {
        log << key << " " << value << std::endl;
    }

    Stream *setupStream(int, const std::string &wanted, const std::vector<size_t> &, const Kwargs &) override {
        streamed = wanted;
        log << "stream " << wanted << std::endl;
        return reinterpret_cast<Stream *>(this);
    }
    size_t getStreamMTU(Stream *) const override { return MTU; }
    int activateStream(Stream *, int, long long, size_t) override {
        began = Clock::now();
        return 0;
    }
    int deactivateStream(Stream *, int, long long) override {
        log << "deactivated" << std::endl;
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t wanted, int &flags, long long &time, long) override {
        if (position == number("fail")) return SOAPY_SDR_STREAM_ERROR;
        if (position == number("overflow")) {
            position += number("lose");
            if (!args.count("quietly")) return SOAPY_SDR_OVERFLOW;
        }
        if (position == number("mute")) {
            std::this_thread::sleep_for(std::chrono::milliseconds(50));
            return SOAPY_SDR_TIMEOUT;
        }
        const long long size = SoapySDR::formatToSize(streamed), length = recording.size() / size;
        long long count = std::min<long long>(wanted, MTU);
        if (length) {
            count = std::min(count, length - position % length);
            std::memcpy(buffers[0], &recording[position % length * size], count * size);
        } else {
            synthesise(buffers[0], count);
        }
        flags = args.count("stamps") ? SOAPY_SDR_HAS_TIME : 0;
        time = std::llround(position * 1e9 / rate);
        position += count;
        std::this_thread::sleep_until(began + std::chrono::duration<double>(position / true_rate()));
        return count;
    }
};

SoapySDR::KwargsList find(const Kwargs &args) { return {args}; }
SoapySDR::Device *make(const Kwargs &args) { return new Player(args); }
SoapySDR::Registry player("player", find, make, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry stand_in("rtlsdr", find, make, SOAPY_SDR_ABI_VERSION);  // for the RTL-SDR flowgraph

}  // namespace
