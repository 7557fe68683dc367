#pragma once

#include <cli/messages.hpp>

namespace smallarea::cli {

/// A user's text, safe as the content or a quoted attribute of HTML and SVG.
inline std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text) {
    if (std::string_view{"&<>\"'"}.find(c) != std::string_view::npos) {
      result += message("&#", static_cast<int>(c), ';');
    } else {
      result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  return result;
}

/// A coordinate, to a tenth of a pixel.
inline double pixel(double value) { return std::round(10 * value) / 10 + 0.0; }

/// A drawing.
struct figure {
  std::string name;  ///< For its file.
  std::string title;
  double width;
  double height;
  std::string body{};

  void add_text(double x, double y, std::string_view text, std::string_view attributes = "") {
    body += message("<text x='", pixel(x), "' y='", pixel(y), "' ", attributes, '>', escaped(text),
                    "</text>");
  }

  [[nodiscard]] std::string svg() const {
    return message(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 ", width, ' ', height,
        "' font-family='sans-serif' font-size='12' fill='#222' role='img' aria-label='",
        escaped(title), "'>",
        "<rect width='100%' height='100%' fill='#fff'/><text x='4' y='16' font-size='14' "
        "font-weight='bold'>",
        escaped(title), "</text>\n", body, "</svg>\n");
  }
};

}  // namespace smallarea::cli
