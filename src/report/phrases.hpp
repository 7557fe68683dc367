#pragma once

#include <smallarea/frames/frame.hpp>
#include <src/app/messages.hpp>

namespace smallarea::app {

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

/// Each phrase's key, and its words in English.
const std::vector<std::pair<std::string, std::string>>& english_phrases();

/// The report's words and its way of writing numbers. Everything that it gives is plain text.
class phrasebook {
 public:
  /// In English.
  phrasebook();

  /// Takes other words from the columns `key` and `text`.
  void translate(const frame& table);
  /// Every phrase, in that form.
  [[nodiscard]] frame table() const;

  [[nodiscard]] bool has(const std::string& key) const { return texts_.contains(key); }
  /// True if it has other words for a key than its own.
  [[nodiscard]] bool translates(const std::string& key) const;
  /// A phrase, with the values in the place of {1}, {2} and so on.
  [[nodiscard]] std::string operator()(const std::string& key,
                                       const std::vector<std::string>& values = {}) const;

  /// Three digits, or all of the whole part. It is empty for NaN.
  [[nodiscard]] std::string number(double value, int digits = 3) const;
  /// Of a fraction, to a tenth of a point; or to two digits, if it is under one point.
  [[nodiscard]] std::string points(double value) const;
  [[nodiscard]] std::string percent(double value) const;
  [[nodiscard]] const std::string& thousands_mark() const { return thousands_mark_; }
  [[nodiscard]] const std::string& decimal_mark() const { return decimal_mark_; }

 private:
  [[nodiscard]] std::string localised(const std::string& digits) const;

  std::map<std::string, std::string> texts_;
  std::string thousands_mark_ = ",";
  std::string decimal_mark_ = ".";
};

}  // namespace smallarea::app
