#include <stdexcept>
#include <string>

extern "C" int digits(int value) {
  try {
    throw std::runtime_error(std::to_string(value));
  } catch (const std::exception &error) {
    return std::string(error.what()).size();
  }
}
