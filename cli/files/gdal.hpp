#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace smallarea::cli {

/// The part of GDAL's C interface that the program uses.
///
/// GDAL takes a tenth of a second to load, with a hundred other libraries, so it is loaded only
/// when a file needs it. That also lets the program be built where it is not installed.
struct gdal {
  using handle = void*;
  using list = const char* const*;

  /// Throws input_error, which begins with `need`, if GDAL is not installed. The variable
  /// SMALLAREA_GDAL may give the path of its library.
  static const gdal& load(const std::string& need);

  /// Keeps GDAL's messages off standard error, and sets its options, while it lives.
  class scope {
   public:
    scope(const gdal& api, std::initializer_list<std::pair<const char*, const char*>> options = {});
    scope(const scope&) = delete;
    scope& operator=(const scope&) = delete;
    ~scope();

    /// GDAL's first error, or nothing.
    [[nodiscard]] const std::string& error() const { return error_; }

   private:
    const gdal& api_;
    std::vector<const char*> names_;
    std::string error_;
  };

  static constexpr unsigned vector_data = 0x04;
  enum field_type { integer = 0, real = 2, string = 4, long_integer = 12 };
  enum geometry_type { polygon = 3, multi_polygon = 6, collection = 7, no_geometry = 100 };

  void (*push_error_handler)(void (*)(int, int, const char*), void*);
  void (*pop_error_handler)();
  void* (*error_handler_data)();
  void (*set_option)(const char*, const char*);
  char** (*list_files)(const char*);
  void (*free_list)(char**);
  int (*file_status)(const char*, void*);
  unsigned char* (*memory_file)(const char*, std::uint64_t*, int);
  int (*remove_file)(const char*);

  handle (*open)(const char*, unsigned, list, list, list);
  handle (*driver)(const char*);
  handle (*create)(handle, const char*, int, int, int, int, list);
  void (*close)(handle);
  int (*layer_count)(handle);
  handle (*layer)(handle, int);
  handle (*create_layer)(handle, const char*, handle, int, list);

  const char* (*layer_name)(handle);
  int (*layer_geometry)(handle);
  handle (*layer_fields)(handle);
  handle (*layer_reference)(handle);
  const char* (*layer_id_column)(handle);
  handle (*next_feature)(handle);
  int (*add_field)(handle, handle, int);
  int (*add_feature)(handle, handle);

  int (*field_count)(handle);
  handle (*field)(handle, int);
  const char* (*field_name)(handle);
  int (*type_of_field)(handle);
  handle (*new_field)(const char*, int);
  void (*free_field)(handle);

  handle (*new_feature)(handle);
  void (*free_feature)(handle);
  std::int64_t (*feature_id)(handle);
  int (*has_value)(handle, int);
  const char* (*text_value)(handle, int);
  double (*number_value)(handle, int);
  void (*set_text)(handle, int, const char*);
  void (*set_number)(handle, int, double);
  handle (*geometry)(handle);

  int (*type_of_geometry)(handle);
  int (*flat_type)(int);
  handle (*linear_geometry)(handle, double, list);
  void (*free_geometry)(handle);
  int (*part_count)(handle);
  handle (*part)(handle, int);
  int (*point_count)(handle);
  int (*points)(handle, void*, int, void*, int, void*, int);

  handle (*new_reference)(const char*);
  int (*set_known_reference)(handle, const char*);
  void (*set_axis_order)(handle, int);
  void (*free_reference)(handle);
  handle (*new_transformation)(handle, handle);
  void (*free_transformation)(handle);
  int (*transform)(handle, handle);
};

/// Something of GDAL's, with the function that frees it.
using gdal_owner = std::unique_ptr<void, void (*)(void*)>;

}  // namespace smallarea::cli
